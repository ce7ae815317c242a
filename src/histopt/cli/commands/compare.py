"""histopt compare"""

from typing import Any

import typer

from histopt.api.keywords import CompareOptions
from histopt.cli.options import (
    EFFORT,
    PROTECTION,
    READING,
    RULES,
    SETS,
    WHAT_IFS,
    WITHIN,
    CasePath,
    group,
    takes,
)
from histopt.cli.printing import show
from histopt.cli.progress import plan_counter
from histopt.errors import InfeasibleError, NoPlanError


@takes(group(CompareOptions), WITHIN, WHAT_IFS, PROTECTION, SETS, RULES, EFFORT, READING)
def command(case: CasePath = None, **options: Any) -> None:
    """Set the scenarios of a study file side by side, or the best plans with so many sites."""
    from histopt.api.compare.compare import compare

    with plan_counter() as progress:
        found = compare(case, progress=progress, **options)
    show(found, options.get("out"))
    if not any(each.result for each in found.scenarios):
        is_proven = all(each.status == "infeasible" for each in found.scenarios)
        raise typer.Exit((InfeasibleError if is_proven else NoPlanError).exit_code)
