"""histopt solve"""

from typing import Any

from histopt.api.keywords import SolveOptions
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
from histopt.cli.printing import show, warn
from histopt.cli.progress import progress_line


@takes(group(SolveOptions), WITHIN, WHAT_IFS, PROTECTION, SETS, RULES, EFFORT, READING)
def command(case: CasePath = None, **options: Any) -> None:
    """Choose the sites to open and who serves whom, and write an audited plan."""
    try:
        from histopt.api.solve import solve

        with progress_line() as progress:
            result = solve(case, progress=progress, **options)
    except KeyboardInterrupt:
        warn("Interrupted before there was a plan. Earlier results are as they were.")
        raise
    show(result, options.get("out"))
