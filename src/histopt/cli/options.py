"""Makes flags of options."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from histopt.api.keywords import (
    EffortOptions,
    ProtectionOptions,
    SetOptions,
    UnlimitedOptions,
    WhatIfOptions,
    WithinOptions,
)
from histopt.io.options import CaseOptions
from histopt.network.features import RuleOptions
from histopt.option import declared
from histopt.words import flag

Flags = dict[str, Any]  # keyword -> its annotated type
Command = Callable[..., None]


def group(options: type, panel: str | None = None) -> Flags:
    """The flags of a typed dictionary of options, under one heading of the help."""
    return {
        name: Annotated[
            each.flag_type | None,
            typer.Option(
                each.flag or flag(name), metavar=each.placeholder, help=each.help, rich_help_panel=panel
            ),
        ]
        for name, each in declared(options).items()
        if each.flag != ""
    }


def only(flags: Flags, *names: str) -> Flags:
    return {name: flags[name] for name in names}


def takes(*groups: Flags) -> Callable[[Command], Command]:
    """Add flags to a command. Those that the user typed arrive in its `**keywords`."""
    flags = {name: annotation for each in groups for name, annotation in each.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            typed = {name: value for name in flags if (value := arguments.pop(name, None)) is not None}
            if {"out", "time_limit"} <= flags.keys() and "out" not in typed:  # a job says where it wrote
                typed |= _studys_out(arguments.get("case"))
            command(**arguments, **typed)

        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [each for each in own if each.kind != each.VAR_KEYWORD]
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in flags.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _studys_out(case: Path | None) -> dict[str, Path]:
    if case is None or case.suffix.lower() != ".toml":
        return {}
    from histopt.api.study_file import read_study

    return {name: value for name, value in read_study(case).options.items() if name == "out"}


CasePath = Annotated[
    Path | None,
    typer.Argument(
        metavar="CASE",
        help="A folder of tables, a workbook, a file of orders, a study file, or a benchmark file "
        "with --format. It may be left out where --table gives every table.",
    ),
]
PROTECTION = group(ProtectionOptions, "Protection from the history")
SETS = group(SetOptions, "A set of your own")
RULES = group(RuleOptions, "The planner's rules")
WHAT_IFS = group(WhatIfOptions, "What if")
WITHIN = group(WithinOptions)
EFFORT = group(EffortOptions, "Effort")
UNLIMITED = group(UnlimitedOptions, "Effort")
READING = group(CaseOptions, "Reading")
