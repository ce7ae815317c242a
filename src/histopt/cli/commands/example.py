"""`histopt example`."""

from pathlib import Path
from typing import Annotated

import typer

from histopt.cli.printing import say
from histopt.words import command_line


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Write one workbook, to be typed over.")] = False,
    orders: Annotated[
        bool, typer.Option("--orders", help="Write only an export of order lines, with town names.")
    ] = False,
    plants: Annotated[bool, typer.Option("--plants", help="Add plants, products and site sizes.")] = False,
) -> None:
    """Write a sample case: 10 sites, 40 customers and five years of made-up weekly demand."""
    from histopt.io.example import PLANTS_FLAGS, write_example

    case = write_example(folder, xlsx, orders=orders, plants=plants)
    following = (
        ["check", str(case)] if orders else ["solve", str(case), *PLANTS_FLAGS * plants, "--out", "results"]
    )
    say(f"Wrote {case}. Next: {command_line(['histopt', *following])}")
