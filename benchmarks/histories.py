"""Does a promise of 95% come true on real demand, and is it cheaper than a rule of thumb?

    python -m benchmarks.histories DATA [--only NAME ...] [--origins N] [--runs FILE]

Each history is backtested on a seeded network. The rival is a flat margin on the same forecast, which covers
the 95th percentile of the last year's totals, plus 5% to 45%.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.generated_demand import generated_network
from histopt.arrays import Floats
from histopt.errors import NoPlanError
from histopt.network.case import Case, Network
from histopt.network.plan import Plan
from histopt.network.problem import Problem, Rules
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import JobContext, nominal_outcome, plan_protected
from histopt.network.protection.promise import Promise, Span
from histopt.network.protection.shapes import flat_margin
from histopt.network.protection.solving import load_kernels, quick, try_solve, with_idle_customers_placed
from histopt.network.settings import Settings
from histopt.runtime.control import RunControl
from histopt.uncertainty.history import History

TUNED_ON = {
    "nn5_atm": 56,
    "dominicks_oj": 26,
    "avocado": 26,
    "hospital": 12,
    "aus_retail": 12,
    "scotland": 12,
}
HELD_OUT = {"saopaulo_metro": 56, "jewelry": 26, "pbs_scripts": 12}  # no constant was chosen on these
HORIZONS = TUNED_ON | HELD_OUT | {"srilanka_dengue": 26}
MARGINS = (0.05, 0.15, 0.25, 0.35, 0.45)
PEAK, SITES, MOST_ORIGINS = 2000, 20, 9
NO_HURRY = 3600  # seconds; counted work ends every solve, so a busy machine changes only the times
RIVAL_EFFORT = 3.0  # quick solves' worth, as for the nominal plan


def read_history(data: Path, name: str) -> pd.DataFrame:
    """Dates by series, in units that put the largest total at `PEAK`."""
    if (long := data / "cases" / name / "history.csv").exists():
        table = pd.read_csv(long).pivot(index="date", columns="customer", values="demand")
    else:
        table = pd.read_csv(data / "histories" / f"{name}.csv", index_col=0)
    return table * PEAK / table.sum(axis=1).max()


def origins(table: pd.DataFrame, horizon: int, most: int = MOST_ORIGINS) -> list[int]:
    """How many dates each knows: at least two horizons. The horizons that follow lie side by side."""
    return sorted(range(len(table) - horizon, 2 * horizon - 1, -horizon)[:most])


def forecast_at(table: pd.DataFrame, end: int, horizon: int) -> Forecast:
    """Each origin has a network of its own, so that one lucky layout does not decide a history's figure."""
    known, generator = table.iloc[:end], np.random.default_rng(end)
    network = generated_network(generator, SITES, table.shape[1], 3 * PEAK, 2 * table.max().max())
    times = tuple(pd.to_datetime(known.index).to_pydatetime())
    history = History(tuple(known.index), known.to_numpy(float), times=times)
    return Forecast(Case(network, history=history), Span(horizon=horizon))


def held_and_cost(network: Network, plan: Plan, nominal: Floats, actual: Floats) -> tuple[float, float]:
    """Worked out apart from the product's simulation. The cost is at the forecast."""
    serves = np.zeros((len(nominal), SITES))
    serves[plan.customer, plan.site] = plan.share
    held = (np.nan_to_num(actual) @ serves <= network.capacity * plan.is_open).all(axis=1)
    serving = nominal @ (serves * network.unit_cost[0].T).sum(axis=1)
    return float(held.mean()), float(network.fixed_cost[plan.is_open].sum() + serving)


def one_origin(table: pd.DataFrame, end: int, horizon: int) -> Iterator[dict[str, object]]:
    forecast, started = forecast_at(table, end, horizon), time.process_time()
    assert forecast.past is not None and forecast.past.timeline.year is not None
    problem, settings = Problem(forecast.case.network, forecast.demand), Settings(threads=1)
    job, plans = JobContext(settings, RunControl(NO_HURRY)), {}
    try:
        found = plan_protected(forecast, Rules(), Promise(0.95), job)
        plans["ours"], nominal = found.outcome.plan, found.nominal
        warned = any(getattr(note, "kind", "") == "erratic_history" for note in found.notes)
    except NoPlanError:
        nominal, warned = nominal_outcome(problem, job), True
    assert nominal is not None
    seconds, demand = time.process_time() - started, problem.demand.values[0]
    plans["nominal"] = start = nominal.plan
    peak = table.iloc[:end].sum(axis=1).tail(forecast.past.timeline.year).quantile(0.95)
    for margin in MARGINS:
        size = max(peak * (1 + margin) / demand.sum() - 1, 0)
        flat = replace(problem, uncertainty=flat_margin(problem).uncertainty(size))
        outcome = try_solve(flat, quick(settings, flat, NO_HURRY, RIVAL_EFFORT), start)
        plans[f"+{margin:.0%}"] = start = outcome.plan if outcome else start  # else the safest that fits
    actual = table.iloc[end : end + horizon].to_numpy()
    scores = {
        method: held_and_cost(problem.network, with_idle_customers_placed(problem, plan), demand, actual)
        for method, plan in plans.items()
    }
    for method, (held, cost) in scores.items():
        row = {"origin": end, "method": method, "delivered": held, "extra": cost / scores["nominal"][1] - 1}
        yield row | ({"warned": warned, "seconds": seconds} if method == "ours" else {})


def comparison(runs: pd.DataFrame) -> dict[str, float]:
    """Means over the histories. The rival's cost at our delivery is interpolated between its margins."""
    by_history = runs.groupby(["method", "history"])[["delivered", "extra"]].mean()
    means = by_history.groupby("method").mean()
    curve = means.drop("ours").sort_values("extra")
    curve = curve[curve["delivered"] > curve["delivered"].cummax().shift(fill_value=-1)]
    delivered, extra = means.loc["ours"]
    rival = float(np.interp(delivered, curve["delivered"], curve["extra"], right=np.nan))
    least = by_history.loc["ours", "delivered"].min()
    return {"delivered": delivered, "least": least, "extra": extra, "rival": rival, "cut": 1 - extra / rival}


def report(runs: pd.DataFrame) -> None:
    for column in ("delivered", "extra"):
        table = runs.pivot_table(column, "history", "method", sort=False)
        print(f"\n{column.capitalize()}", table.round(3).to_string(), sep="\n")
    ours = runs[runs["method"] == "ours"].astype({"warned": float}).groupby("history", sort=False)
    print(
        "",
        ours.agg(plans=("origin", "size"), warned=("warned", "sum"), seconds=("seconds", "mean")),
        sep="\n",
    )
    groups = {"tuned on": TUNED_ON, "held out": HELD_OUT, "all": TUNED_ON | HELD_OUT}
    parts = {label: runs[runs["history"].isin(names)] for label, names in groups.items()}
    print(
        "", pd.DataFrame({k: comparison(part) for k, part in parts.items() if len(part)}).T.round(3), sep="\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds histories/ and cases/")
    parser.add_argument("--only", nargs="+", choices=HORIZONS, default=[*TUNED_ON, *HELD_OUT])
    parser.add_argument("--origins", type=int, default=MOST_ORIGINS, help="the most for each history")
    parser.add_argument("--runs", type=Path, help="also save every run to this CSV file")
    arguments = parser.parse_args()
    load_kernels()
    rows = []
    for name in arguments.only:
        table = read_history(arguments.data, name)
        for end in origins(table, HORIZONS[name], arguments.origins):
            rows += [{"history": name, **row} for row in one_origin(table, end, HORIZONS[name])]
            if arguments.runs:
                pd.DataFrame(rows).to_csv(arguments.runs, index=False)
    report(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
