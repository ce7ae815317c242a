"""histopt backtest"""

from typing import Any

from histopt.api.keywords import BacktestOptions
from histopt.cli.options import EFFORT, PROTECTION, READING, RULES, WHAT_IFS, CasePath, group, takes
from histopt.cli.printing import show
from histopt.cli.progress import plan_counter


@takes(group(BacktestOptions), WHAT_IFS, PROTECTION, RULES, EFFORT, READING)
def command(case: CasePath = None, **options: Any) -> None:
    """Plan at past dates, and score the plans on what came next."""
    from histopt.api.history import backtest

    with plan_counter() as progress:
        found = backtest(case, progress=progress, **options)
    show(found, options.get("out"))
