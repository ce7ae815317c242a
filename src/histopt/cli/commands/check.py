"""`histopt check`."""

from typing import Any

import typer

from histopt.api.keywords import CheckOptions
from histopt.cli.options import READING, CasePath, group, takes
from histopt.cli.printing import say, warn
from histopt.errors import InputError


@takes(group(CheckOptions), READING)
def command(case: CasePath = None, **options: Any) -> None:
    """Read a case and report its faults, without solving it."""
    from histopt.api.check import check

    found = check(case, **options)
    if not found.passed:
        warn(str(found))
        raise typer.Exit(InputError.exit_code)
    say(str(found))
