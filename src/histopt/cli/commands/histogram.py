"""histopt histogram"""

from typing import Any

from histopt.api.keywords import JobOptions
from histopt.cli.options import PROTECTION, READING, UNLIMITED, CasePath, group, only, takes
from histopt.cli.printing import show


@takes(
    group(JobOptions),
    only(PROTECTION, "protection", "bands", "edges", "periods", "horizon"),
    UNLIMITED,
    READING,
)
def command(case: CasePath = None, **options: Any) -> None:
    """Show the history's deviations: their bands, correlation and drift."""
    from histopt.api.history import histogram

    show(histogram(case, **options), options.get("out"))
