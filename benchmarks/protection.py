"""Does the promise come true, and what does it cost?

    python -m benchmarks.protection [--seeds N] [--jobs N]

On generated demand of known law, each plan's true protection is drawn afresh. Its rivals are tuned with that
same knowledge, which no user has: each is the cheapest plan found whose true protection is at least ours.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import histopt
from benchmarks.generated_demand import Law, generated_case
from histopt.calibration.search import Bracket, SizeSearch, Trial
from histopt.network.plan import Outcome, Plan
from histopt.network.problem import Problem
from histopt.network.protection import shapes
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.promise import Span
from histopt.network.protection.shapes import size_for
from histopt.network.protection.solving import load_kernels, quick, try_solve
from histopt.network.settings import Settings
from histopt.runtime.control import RunControl

LEVELS = (0.90, 0.95, 0.99)
LAWS = {"independent": 0.0, "correlated": 0.3}
FRESH_DRAWS = 50_000
NO_HURRY = 3600  # seconds; counted work ends every solve, so a busy machine changes only the times
RIVAL_STEPS, RIVAL_EFFORT = 6, 4.0


class Truth:
    """A plan's real protection and expected cost, worked out apart from the product's scoring."""

    def __init__(self, case: histopt.Case, law: Law, seed: int) -> None:
        self.network, self.mean = case.network, law.mean
        self.draws = law.draw(FRESH_DRAWS, np.random.default_rng([seed, 1])).astype(np.float32)

    def of(self, plan: Plan) -> tuple[float, float]:
        serves = np.zeros((len(self.mean), len(plan.is_open)), dtype=np.float32)
        serves[plan.customer, plan.site] = plan.share
        held = (self.draws @ serves[:, plan.is_open] <= self.network.capacity[plan.is_open]).all(axis=1)
        serving = self.mean @ (serves * self.network.unit_cost[0].T).sum(axis=1)
        return float(held.mean()), float(self.network.fixed_cost[plan.is_open].sum() + serving)


class Rival:
    """One family of sets, with every plan that it has given so far."""

    def __init__(self, forecast: Forecast, truth: Truth, start: Plan, *families: shapes.Shape) -> None:
        self.problem = Problem(forecast.case.network, forecast.demand)
        self.scenarios, self.truth, self.start, self.families = forecast.scenarios, truth, start, families
        self.trials: list[Trial[Outcome]] = []

    def tune_to(self, protection: float, ours: Plan) -> None:
        """Each family starts from our plan, so that it need not find good sites for itself."""
        for shape in self.families:
            self.start = ours
            guess = size_for(shape, self.problem, self.start, self.scenarios, 2.7 + 20 * (protection - 0.95))
            solve = partial(self._solve, shape)
            SizeSearch(1 - protection).tune(Bracket(guess, shape.largest), solve, RunControl(), RIVAL_STEPS)

    def best_at(self, protection: float, name: str) -> dict[str, float]:
        """The cost of the cheapest plan that is as safe, and the gap to which its set was solved."""
        safe = [(each.cost, each.solution.gap) for each in self.trials if each.risk <= 1 - protection]
        cost, gap = min(safe, default=(np.nan, np.nan))
        return {name: cost, f"{name}_gap": gap}

    def _solve(self, shape: shapes.Shape, size: float) -> Trial[Outcome] | None:
        problem = replace(self.problem, uncertainty=shape.uncertainty(size))
        outcome = try_solve(problem, quick(Settings(), problem, NO_HURRY, RIVAL_EFFORT), self.start)
        if outcome is None:
            return None
        self.start = outcome.plan
        protection, cost = self.truth.of(outcome.plan)
        self.trials.append(Trial(outcome, cost, 1 - protection))
        return self.trials[-1]


def one_history(law_name: str, seed: int) -> list[dict[str, object]]:
    case, law = generated_case(seed, LAWS[law_name])
    truth, forecast = Truth(case, law, seed), Forecast(case, Span())
    problem = Problem(case.network, forecast.demand)
    nominal = try_solve(problem, quick(Settings(), problem, NO_HURRY, 5))
    assert nominal is not None
    budgeted = shapes.bertsimas_sim(problem, forecast.scenarios)
    three_sigma = replace(budgeted, scale=3 * forecast.scenarios.values.std(axis=0, keepdims=True))
    rivals = {
        "flat": Rival(forecast, truth, nominal.plan, shapes.flat_margin(problem)),
        "bertsimas_sim": Rival(forecast, truth, nominal.plan, budgeted, three_sigma),
    }
    rows = []
    for level in LEVELS:
        clock, before = RunControl(), time.process_time()
        result = histopt.solve(case, protection=level, threads=1, time_limit=NO_HURRY)
        times = {"seconds": clock.elapsed, "cpu_seconds": time.process_time() - before}
        figure = result.protection
        true, cost = truth.of(result._workings.plan)
        for rival in rivals.values():
            rival.tune_to(true, result._workings.plan)
        row = {"law": law_name, "seed": seed, "level": level, "true": true, "cost": cost, **times}
        rows.append(
            row | {"covered": figure.low <= true <= figure.high, "nominal": truth.of(nominal.plan)[1]}
        )
    for row, (name, rival) in product(rows, rivals.items()):
        row |= rival.best_at(row["true"], name)
    return rows


def promises(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs.assign(close=runs["true"] >= runs["level"] - 0.015)
    return runs.groupby(["law", "level"]).agg(
        delivered=("true", "mean"),
        worst=("true", "min"),
        within_1_5_points=("close", "mean"),
        interval_covers=("covered", "mean"),
        mean_cpu_seconds=("cpu_seconds", "mean"),
        most_cpu_seconds=("cpu_seconds", "max"),
        most_seconds=("seconds", "max"),
    )


def prices(runs: pd.DataFrame) -> pd.DataFrame:
    """Extra cost over the nominal plan. `cut` is the share of the better rival's that we save."""
    runs = runs.assign(best=runs[["flat", "bertsimas_sim"]].min(axis=1))
    extra = runs[["cost", "flat", "bertsimas_sim", "best"]].div(runs["nominal"], axis=0) - 1
    ratio = runs["cost"] / runs["best"] - 1
    extra = extra.assign(ratio=ratio, win=ratio < -5e-4, tie=ratio.abs() <= 5e-4, loss=ratio > 5e-4)
    table = extra.groupby([runs["law"], runs["level"]]).agg(
        ours=("cost", "mean"),
        flat=("flat", "mean"),
        bertsimas_sim=("bertsimas_sim", "mean"),
        better_rival=("best", "mean"),
        worst_seed=("ratio", "max"),
        wins=("win", "sum"),
        ties=("tie", "sum"),
        losses=("loss", "sum"),
    )
    return table.assign(cut=1 - table["ours"] / table["better_rival"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=20, help="histories of each law")
    parser.add_argument("--jobs", type=int, default=1, help="histories to work on at once")
    parser.add_argument("--runs", type=Path, help="also save every run to this CSV file")
    arguments = parser.parse_args()
    load_kernels()
    rows = []
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn"), load_kernels) as pool:
        seeds = range(arguments.seeds)
        for history in [pool.submit(one_history, law, seed) for seed, law in product(seeds, LAWS)]:
            rows += history.result()
            if arguments.runs:
                pd.DataFrame(rows).to_csv(arguments.runs, index=False)
    runs = pd.DataFrame(rows)
    print("1. Promised and delivered, on fresh draws", promises(runs).round(4).to_string(), sep="\n")
    print("\n2. Extra cost at equal true protection", prices(runs).round(4).to_string(), sep="\n")
    print("Mean proven gap of the rivals' plans:", runs.filter(like="_gap").mean().round(4).to_dict())
    print(
        "Runs in which a rival had no plan as safe:", runs[["flat", "bertsimas_sim"]].isna().sum().to_dict()
    )


if __name__ == "__main__":
    main()
