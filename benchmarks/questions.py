"""Draws a planner's questions on the towns of many countries, and sets `auto` beside `--engine milp`.

The general solver gets the same time. It is run where `auto` has not proven its gap, and on each small case
as a check of the bound. The exit code is 1 if it wins anywhere by more than the gap.
"""

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.speed.records import Job
from benchmarks.towns import Question, drawn_questions
from histopt.errors import InfeasibleError, InputError, NoPlanError
from histopt.network.plan import relative_gap
from histopt.network.problem import Problem
from histopt.network.settings import Engine, Settings
from histopt.network.solve import load_engine, optimise
from histopt.runtime.control import Clock

GAP, SMALL_PAIRS = 0.001, 10_000


def cost_and_bound(problem: Problem, engine: Engine, seconds: float) -> tuple[float, float]:
    try:
        outcome = optimise(problem, Settings(engine, seconds, GAP, stall=False))
    except InfeasibleError:
        return math.inf, math.inf
    except (NoPlanError, InputError):  # the latter for a compact model that would not fit in memory
        return math.inf, 0.0
    return outcome.objective, outcome.bound


def row_of(question: Question, seconds: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        problem = Job(question.name, question.write(Path(folder)), question.options).problem
    clock = Clock()
    cost, bound = cost_and_bound(problem, "auto", seconds)
    gap = 0.0 if bound == math.inf else relative_gap(cost, bound)
    row = {
        "question": question.name,
        "kind": question.kind,
        "seconds": clock.elapsed,
        "cost": cost,
        "gap": gap,
    }
    rival = math.nan
    if gap > GAP or question.sites * len(question.towns) * question.periods <= SMALL_PAIRS:
        rival, _ = cost_and_bound(problem, "milp", seconds)
    return row | {"milp": rival, "lost": rival * (1 + GAP) < cost or rival < bound * (1 - 1e-6)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.questions", description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="of questions (100)")
    parser.add_argument("--seed", type=int, default=1, help="of the draw (1)")
    parser.add_argument("--seconds", type=float, default=5.0, help="for each engine (5)")
    given, rows = parser.parse_args(), []
    load_engine()
    for number, question in enumerate(drawn_questions(given.count, given.seed)):
        rows.append(row := row_of(question, given.seconds))
        print(
            "{:3} {seconds:5.1f} s {gap:8.3%} {cost:16,.0f} {milp:16,.0f}  {question}".format(number, **row),
            flush=True,
        )
    table = pd.DataFrame(rows).assign(proven=lambda table: table["gap"] <= GAP)
    figures = {"proven": ["size", "sum"], "seconds": "median", "gap": "max", "lost": "sum"}
    print(table.groupby("kind").agg(figures).to_string())
    raise SystemExit(int(table["lost"].any()))


if __name__ == "__main__":
    main()
