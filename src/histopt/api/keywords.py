"""The options of the jobs. Each is a keyword in Python and a flag on the command line.

The planner's rules stand with their features, and the options for reading in `io.options`.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict, get_args

from histopt.io import limits
from histopt.io.options import CaseOptions, PathOrFrame
from histopt.network import Engine
from histopt.network.features import RuleOptions
from histopt.option import (
    BANDS,
    COUNTS,
    LEVEL,
    NOT_NEGATIVE,
    RANGES,
    RULE,
    THREADS,
    Check,
    Option,
    number,
    numbers,
    one_of,
    switch,
    whole,
)
from histopt.runtime.control import RunControl

Share = float | str  # 0.95 or "95%"
Numbers = Sequence[float] | float | str  # (0.1, 0.08) or "10%,8%"
Counts = Sequence[int] | int | str  # range(1, 9) or "1..8"
Names = Sequence[str] | str
BySite = Mapping[str, float | str] | Sequence[str] | str  # {"Joliet": 500} or ["Joliet=500"]
Rule = Literal["measured", "formula"]
Scope = Literal["period", "horizon"]

_DATES = whole(1, 10_000)
_SECONDS = number("a number of seconds above 0", lambda value: value > 0)
_GAP = number("a fraction from 0 to below 1, such as 0.01 for 1%", lambda value: 0 <= value < 1)
_EDGES = numbers("numbers above 0 parted by commas, such as 0.08,0.10", lambda value: value > 0)
_SHARES = numbers("shares between 0 and 1, such as 0.9,0.95", lambda value: 0 < value < 1)
_DISTANCES = numbers("distances parted by commas, such as 400,800", lambda value: value >= 0)
_FACTOR = number("a factor above 0 and up to 1,000, such as 1.2", lambda value: 0 < value <= 1000)


def _names(value: Any) -> tuple[str, ...]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(each, str | Integral) and not isinstance(each, bool) for each in items):
        raise ValueError("the names of sites")
    return tuple(dict.fromkeys(map(str, items)))


def _by_site(wanted: str, words: tuple[str, ...] = ()) -> Check:
    """Gives texts such as 'Joliet=500', of which the last for a site counts."""
    wanted = f"a site and {wanted}, as in Joliet=500"
    figure = number(wanted, lambda value: 0 <= value <= limits.LARGEST_NUMBER)

    def check(value: Any) -> tuple[str, ...]:
        items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        pairs = (
            value.items()
            if isinstance(value, Mapping)
            else [str(each).rpartition("=")[::2] for each in items]
        )
        texts = {
            site: "inf" if str(each).lower() in words else repr(figure(each)).removesuffix(".0")
            for site, each in pairs
        }
        if "" in texts:
            raise ValueError(wanted)
        return tuple(f"{site}={text}" for site, text in texts.items())

    return check


def _site_counts(value: Any) -> tuple[int, ...]:
    most = limits.SCENARIOS.most
    wanted = f"at most {most} numbers of sites, such as 1..8 or 2,4,6"
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    counts: list[int] = []
    for item in items:
        span = re.fullmatch(r"\s*(\d{1,6})\s*(?:(?:\.\.|-)\s*(\d{1,6})\s*)?", str(item))
        run = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
        if not run or run[0] < 1 or len(counts) + len(run) > most:
            raise ValueError(wanted)
        counts += run
    return tuple(dict.fromkeys(counts))


class CheckOptions(TypedDict, total=False):
    out: Annotated[
        str | os.PathLike[str] | None,
        Option(None, "DIR", "Also write the case, as it was understood, to this folder.", flag_type=Path),
    ]


class JobOptions(TypedDict, total=False):
    out: Annotated[
        str | os.PathLike[str] | None,
        Option(None, "DIR", "The folder for the results. Without it, only print.", flag_type=Path),
    ]
    control: Annotated[
        RunControl | None,
        Option(None, "", "Lets any thread stop the job, and may bring a time limit.", flag=""),
    ]


class RadiusOptions(TypedDict, total=False):
    psi: Annotated[
        float | None, Option(NOT_NEGATIVE, "P", "box: the largest deviation, in ranges. Default 1.")
    ]
    omega: Annotated[float | None, Option(NOT_NEGATIVE, "O", "ellipsoid: its radius.")]
    gamma: Annotated[float | None, Option(NOT_NEGATIVE, "G", "polyhedral: the largest sum of deviations.")]


class _DemandSetOptions(TypedDict, total=False):
    nominal: Annotated[
        bool, Option(switch, "", "Plan without uncertainty. The default when there is no history.", False)
    ]
    set: Annotated[
        str | None,
        Option(
            str,
            "NAME",
            "multirange (the default), multiband, box, ellipsoid, polyhedral or a mix: box-ellipsoid.",
        ),
    ]
    ranges: Annotated[
        Numbers | None, Option(RANGES, "LIST", "Deviations relative to nominal demand: 0.10,0.08.")
    ]
    capacity_budgets: Annotated[
        Numbers | None,
        Option(COUNTS, "LIST", "For each range, how many of a site's customers may deviate so far."),
    ]
    cost_budgets: Annotated[
        Numbers | None,
        Option(COUNTS, "LIST", "The same for the cost, over all customers and periods. Default 0."),
    ]
    min_counts: Annotated[
        Numbers | None, Option(COUNTS, "LIST", "multiband: the fewest customers in each band.")
    ]


class SetOptions(_DemandSetOptions, RadiusOptions):
    """A set that the user states."""


class ProtectionOptions(TypedDict, total=False):
    protection: Annotated[
        Share | None,
        Option(LEVEL, "P", "The share of dates on which no site may overflow. With a history: 0.95."),
    ]
    cost_protection: Annotated[Share | None, Option(LEVEL, "P", "Also guard the cost, at this level.")]
    rule: Annotated[
        Rule | None,
        Option(
            RULE, "NAME", "measured (the default) tests plans on the history; formula is the paper's rule."
        ),
    ]
    bands: Annotated[int | None, Option(BANDS, "K", "The number of bands in the histogram.")]
    scope: Annotated[
        Scope | None,
        Option(
            one_of(*get_args(Scope)),
            "NAME",
            "period (the default) promises each date; horizon, all of them at once.",
        ),
    ]
    histogram: Annotated[
        PathOrFrame | None,
        Option(
            None, "FILE", "A ready histogram (low, high, frequency) in place of a history.", flag_type=Path
        ),
    ]
    edges: Annotated[
        Numbers | None,
        Option(_EDGES, "LIST", "The bands' outer edges, relative to nominal demand: 0.08,0.10."),
    ]
    periods: Annotated[int | None, Option(_DATES, "N", "Plan N coming dates one by one.")]
    horizon: Annotated[int | None, Option(_DATES, "N", "Make one standing plan for N coming dates.")]


class WhatIfOptions(TypedDict, total=False):
    open: Annotated[
        Names | None, Option(_names, "SITE", "Force this site open. Repeatable.", None, list[str])
    ]
    close: Annotated[
        Names | None, Option(_names, "SITE", "Keep this site closed. Repeatable.", None, list[str])
    ]
    site_capacity: Annotated[
        BySite | None,
        Option(
            _by_site("a number or 'unlimited'", ("inf", "unlimited")),
            "SITE=N",
            "Give this site another capacity, or 'unlimited'. Repeatable.",
            None,
            list[str],
        ),
    ]
    site_fixed_cost: Annotated[
        BySite | None,
        Option(
            _by_site("a number"), "SITE=F", "Give this site another fixed cost. Repeatable.", None, list[str]
        ),
    ]
    demand_factor: Annotated[
        Share | None, Option(_FACTOR, "F", "Multiply the demand and its history: 1.2 is 20% more.")
    ]


class WithinOptions(TypedDict, total=False):
    within: Annotated[
        Numbers | None,
        Option(_DISTANCES, "LIST", "Report the share of demand served within these distances: 400,800."),
    ]


class EffortOptions(TypedDict, total=False):
    engine: Annotated[
        Engine, Option(one_of(*get_args(Engine)), "NAME", "auto (the default), search or milp.", "auto")
    ]
    time_limit: Annotated[
        float | None, Option(_SECONDS, "S", "Seconds for the whole job. Without it, the solvers get 60.")
    ]
    gap: Annotated[Share | None, Option(_GAP, "G", "Stop at this proven gap, a fraction. Default 0.0001.")]
    seed: Annotated[int, Option(whole(0, 2**31 - 1), "N", "The seed of the search. Default 0.", 0)]
    threads: Annotated[int | None, Option(THREADS, "N", "Default: every core.")]
    scheduler: Annotated[
        str | None,
        Option(str, "ADDRESS", "Send the many solves of a calibration or a study to this Dask scheduler."),
    ]


class UnlimitedOptions(TypedDict, total=False):
    """For the jobs that solve nothing."""

    time_limit: Annotated[
        float | None, Option(_SECONDS, "S", "Seconds for the whole job. Default: no limit.")
    ]


class SolveOptions(JobOptions, total=False):
    start: Annotated[
        Any, Option(None, "FILE", "Carry on from a checkpoint, a plan.json or a table.", flag_type=Path)
    ]
    write: Annotated[
        str | os.PathLike[str] | None,
        Option(None, "FILE", "Also save the model, as .mps or .lp.", flag_type=Path),
    ]


class FrontierOptions(JobOptions, total=False):
    levels: Annotated[
        Numbers | None, Option(_SHARES, "LIST", "The levels to plan for. Default 0.8,0.9,0.95,0.99.")
    ]


class BacktestOptions(JobOptions, total=False):
    origins: Annotated[
        int | None, Option(whole(1, 1000), "N", "How many past dates to plan at. Default up to 6.")
    ]


class CompareOptions(JobOptions, total=False):
    scenarios: Annotated[
        Mapping[str, Mapping[str, object]] | None,
        Option(None, "", "Each scenario's own keywords, by its name, in place of a study file's.", flag=""),
    ]
    site_counts: Annotated[
        Counts | None,
        Option(_site_counts, "1..8", "Add a scenario with exactly so many sites, for each count."),
    ]


class PlanKeywords(WithinOptions, WhatIfOptions, SetOptions, RuleOptions, CaseOptions):
    """What `solve` and `evaluate` take beside the options that they name."""


class FrontierKeywords(WhatIfOptions, RuleOptions, EffortOptions, CaseOptions):
    """What `frontier` takes beside the options that it names."""


class BacktestKeywords(ProtectionOptions, FrontierKeywords):
    """What `backtest` takes beside the options that it names."""


class CompareKeywords(ProtectionOptions, EffortOptions, PlanKeywords):
    """What `compare` takes beside the options that it names."""
