"""histopt evaluate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from histopt.api.keywords import JobOptions
from histopt.cli.options import (
    EFFORT,
    PROTECTION,
    READING,
    RULES,
    SETS,
    UNLIMITED,
    WHAT_IFS,
    WITHIN,
    CasePath,
    group,
    only,
    takes,
)
from histopt.cli.printing import show

PlanPath = Annotated[
    Path | None,
    typer.Argument(
        metavar="PLAN", help="A plan.json, or a table of customer, site and perhaps period and quantity."
    ),
]


@takes(
    group(JobOptions),
    WITHIN,
    WHAT_IFS,
    only(PROTECTION, "protection", "scope", "histogram", "periods", "horizon"),
    SETS,
    RULES,
    UNLIMITED,
    only(EFFORT, "seed"),
    READING,
)
def command(case: CasePath = None, plan: PlanPath = None, **options: Any) -> None:
    """Audit any plan, and stress it with the history."""
    from histopt.api.evaluate import evaluate
    from histopt.api.study_file import is_study

    if plan is None and case is not None and options.get("tables") and not is_study(case):
        case, plan = None, case
    show(evaluate(case, plan, **options), options.get("out"))
