"""histopt histogram"""

from typing import Any

from histopt.cli.case_options import CasePath, Reading, with_case_options
from histopt.cli.findings import show
from histopt.cli.flags import only, takes
from histopt.cli.options import EFFORT, PROTECTION, Out


@with_case_options
@takes(only(PROTECTION, "protection", "bands", "edges", "periods", "horizon"), only(EFFORT, "time_limit"))
def command(case: CasePath, reading: Reading, out: Out = None, **options: Any) -> None:
    """Show the history's deviations: their bands, correlation and drift."""
    from histopt.api.histogram import histogram

    show(histogram(case, out=out, **reading, **options), out)
