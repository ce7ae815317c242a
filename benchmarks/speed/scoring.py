"""From runs to a table's row, and from a table to a verdict. A missing figure never passes."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.speed.records import PRODUCT, Job, Run

SHORT_SECONDS = 10.0  # a shorter run is repeated with further seeds
ROUNDING = 1e-6  # of the published optima, and of a gap at its limit
LINEAR_GROWTH = 15.0  # the most that counts as growing "about as" a tenfold input does


class Verdict(NamedTuple):
    measured: str
    met: bool | np.bool


Judge = Callable[[pd.DataFrame], Verdict]


def repeated(run: Callable[[int], Run], seeds: int) -> list[Run]:
    first = run(0)
    return [first, *(run(seed) for seed in range(1, seeds) if first.seconds < SHORT_SECONDS)]


def row_of(job: Job, solver: str, runs: Sequence[Run]) -> dict[str, Any]:
    """Each figure is the median over the seeds; for a whole process, over those that had one."""
    gap, cost = float(np.median([run.gap for run in runs])), float(np.median([run.cost for run in runs]))
    seconds = [math.inf if math.isnan(run.seconds) else run.seconds for run in runs]
    processes = [run for run in runs if not math.isnan(run.process_seconds)]
    return {
        "case": job.name,
        "solver": solver,
        "seeds": len(runs),
        "seconds": float(np.median(seconds)),
        "process_seconds": float(np.median([run.process_seconds for run in processes])),
        "megabytes": float(np.median([run.megabytes for run in processes])),
        "cost": cost,
        "gap": gap,
        "reached": gap <= job.options["gap"] + ROUNDING,
        "excess": cost / job.optimum - 1,
        "worst_excess": max(run.cost for run in runs) / job.optimum - 1,
        "fault": next((run.fault for run in runs if run.fault), ""),
    }


def verdict_of(table: pd.DataFrame, judge: Judge) -> Verdict:
    measured, met = judge(table)
    if faults := int((_ours(table)["fault"] != "").sum()):
        return Verdict(f"{measured}; {faults} with a fault", False)
    return Verdict(measured, bool(met))


def _ours(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["solver"] == PRODUCT].set_index("case")


def faster_than_rivals(table: pd.DataFrame, times: float) -> Verdict:
    """A rival that hit its limit would have needed longer, so the ratio is then a floor."""
    words, met = [], True
    for case, ours in _ours(table).iterrows():
        rivals = table[(table["case"] == case) & (table["solver"] != PRODUCT)]
        if not ours["reached"] or not np.isfinite(rivals["seconds"]).all():
            words.append(f"{case} not measured" if ours["reached"] else f"{case} short of the gap")
            met = False
            continue
        best = rivals.sort_values("seconds").iloc[0]
        ratio = best["seconds"] / ours["seconds"]
        words.append(f"{case} {'' if best['reached'] else 'at least '}{math.floor(ratio)} times")
        met &= ratio >= times
    return Verdict(", ".join(words), met)


def certified(table: pd.DataFrame, seconds: float, megabytes: float = math.inf) -> Verdict:
    ours = _ours(table)
    worst = ours[["gap", "seconds", "megabytes"]].max()
    return Verdict(
        f"at worst {worst['gap']:.3%}, {worst['seconds']:.2f} s and {worst['megabytes']:.0f} MB",
        ours["reached"].all() and worst["seconds"] <= seconds and worst["megabytes"] <= megabytes,
    )


def linear_growth(table: pd.DataFrame) -> Verdict:
    """The first row is the base, and each of the others has ten times its input."""
    figures = _ours(table)[["seconds", "megabytes"]]
    growth = figures.iloc[1:] / figures.iloc[0]
    words = [f"{case}: time x{time:.1f}, memory x{memory:.1f}" for case, time, memory in growth.itertuples()]
    return Verdict("; ".join(words), table["reached"].all() and (growth <= LINEAR_GROWTH).to_numpy().all())


def all_optimal(table: pd.DataFrame, mean_seconds: float) -> Verdict:
    found, always = ((table[column] <= ROUNDING).sum() for column in ("excess", "worst_excess"))
    seconds = table["seconds"].mean()
    return Verdict(
        f"{found} of {len(table)} ({always} with every seed), in {seconds:.2f} s on average",
        found == len(table) and seconds <= mean_seconds,
    )


def within(
    table: pd.DataFrame,
    column: str,
    mean: float = math.inf,
    worst: float = math.inf,
    megabytes: float = math.inf,
) -> Verdict:
    average, largest = table[column].mean(skipna=False), table[column].max(skipna=False)
    return Verdict(
        f"mean {column} {average:.3%}, at worst {largest:.3%}, in {table['seconds'].mean():.1f} s on average",
        average <= mean and largest <= worst and table["megabytes"].max() <= megabytes,
    )


def speed_up(table: pd.DataFrame, times: float) -> Verdict:
    slow, fast = table["seconds"]
    return Verdict(f"{slow / fast:.2f} times", table["reached"].all() and slow / fast >= times)


def started_in_time(table: pd.DataFrame) -> Verdict:
    words = [f"{row.case} {row.process_seconds:.2f} s" for row in table.itertuples()]
    return Verdict(", ".join(words), (table["process_seconds"] <= table["allowed_seconds"]).all())
