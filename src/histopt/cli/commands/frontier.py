"""histopt frontier"""

from typing import Any

from histopt.api.keywords import FrontierOptions
from histopt.cli.options import (
    EFFORT,
    PROTECTION,
    READING,
    RULES,
    WHAT_IFS,
    CasePath,
    group,
    only,
    takes,
)
from histopt.cli.printing import show
from histopt.cli.progress import plan_counter


@takes(
    group(FrontierOptions),
    WHAT_IFS,
    only(PROTECTION, *(name for name in PROTECTION if name != "rule")),
    RULES,
    EFFORT,
    READING,
)
def command(case: CasePath = None, **options: Any) -> None:
    """Set cost against protection, beside the nominal plan and the simpler sets."""
    from histopt.api.history import frontier

    with plan_counter() as progress:
        found = frontier(case, progress=progress, **options)
    show(found, options.get("out"))
