"""Repeats the paper's tables 2 to 4 and figures 3 and 4, with the paper's figures beside ours."""

import argparse
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtr

import histopt
from benchmarks.cases import PAPER_CASES, PAPER_RANGES, Tables, paper_case
from benchmarks.charts import write_charts
from histopt.arrays import Floats, Ints
from histopt.errors import HistoptError
from histopt.uncertainty.formula import break_chance
from histopt.uncertainty.sets.multirange import Multirange

DRAWS = 10_000
PLANS = ("nominal", "robust")


class Printed(NamedTuple):
    """What the paper gives for a case. Pairs are of the nominal plan and the robust one."""

    size: str
    protection: float
    sites: tuple[int, int]
    cost: tuple[float, float]


PRINTED = {
    1: Printed("16 x 50 x 10", 0.9926, (10, 13), (368551.6, 385966.9)),
    2: Printed("25 x 50 x 10", 0.9762, (16, 16), (301754.4, 304136.7)),
    3: Printed("48 x 150 x 30", 0.9999, (42, 44), (1182900.4, 1203501.8)),
    4: Printed("75 x 150 x 30", 0.9997, (57, 54), (1055714.2, 1101418.1)),
}


class Held(NamedTuple):
    """Shares of the simulated draws."""

    period: float  # no site overflows in a period
    horizon: float  # nor in any of the periods
    cost: float  # the cost stays within the plan's objective


@dataclass(frozen=True, eq=False)
class Trial:
    number: int
    tables: Tables
    plans: tuple[histopt.Result, ...]  # in the order of PLANS
    held: tuple[Held, ...]


def normal_break_chance(count: int, budget: float) -> float:
    """The normal form of B(n, L), which the paper's tables use."""
    return float(ndtr((1 - budget) / math.sqrt(count)))


def effective_budget(multirange: Multirange) -> float:
    """L: the budgets, each counted by its range's share of the largest range."""
    top = max(multirange.ranges)
    if top <= 0:
        return 0.0
    return (
        sum(size * budget for size, budget in zip(multirange.ranges, multirange.budgets, strict=True)) / top
    )


def deviations(shape: tuple[int, ...], generator: np.random.Generator) -> Floats:
    """The paper's histogram: its two bands are equally likely. Within a band, and in sign, draws are even."""
    outer, inner = PAPER_RANGES
    return np.interp(generator.random(shape), np.linspace(0, 1, 5), [-outer, -inner, 0, inner, outer])


def simulate(tables: Tables, server: Ints, allowance: float, draws: int = DRAWS) -> Held:
    """`server` numbers the site of each customer in each period; `allowance` is for the cost of serving."""
    generator = np.random.default_rng(0)  # so that every plan of a case meets the same demand
    customers, periods = tables.demand.shape
    fits, cost = np.empty((periods, draws), dtype=bool), np.zeros(draws)
    for period, sites in enumerate(server.T):
        demand = tables.demand[:, period] * (1 + deviations((draws, customers), generator))
        fits[period] = (demand @ np.eye(len(tables.capacity))[sites] <= tables.capacity).all(axis=1)
        cost += demand @ tables.unit_cost[sites, np.arange(customers)]
    return Held(float(fits.mean()), float(fits.all(axis=0).mean()), float((cost <= allowance).mean()))


def trial_of(number: int, given: argparse.Namespace) -> Trial:
    tables, name = paper_case(given.orlib, number), f"paper-{number}"
    case = histopt.read_case(tables.write(given.out / name))
    plans, held = [], []
    for options in ({"nominal": True}, tables.paper_set):
        result = histopt.solve(case, gap=given.gap, time_limit=given.time_limit, **options)
        plan, server = result._workings.plan, np.zeros(tables.demand.shape, dtype=int)
        server[plan.customer, plan.period] = plan.site
        plans.append(result)
        held.append(simulate(tables, server, result.objective - tables.fixed_cost[plan.is_open].sum()))
    return Trial(number, tables, tuple(plans), tuple(held))


def sizes(trial: Trial) -> dict[str, str]:
    ours = (len(trial.tables.capacity), *trial.tables.demand.shape)
    return {
        "Built on": PAPER_CASES[trial.number][0],
        "Sites x customers x periods": " x ".join(map(str, ours)),
        "In the paper": PRINTED[trial.number].size,
    }


def estimates(trial: Trial) -> dict[str, str]:
    tables = trial.tables
    budgets = [tables.paper_set[row] for row in ("cost_budgets", "capacity_budgets")]
    effective = [effective_budget(Multirange(PAPER_RANGES, each)) for each in budgets]
    counts = (tables.demand.size, len(tables.demand))
    printed_counts = (len(tables.capacity) * counts[0], counts[1])
    repeated = math.prod(1 - chance for chance in map(normal_break_chance, printed_counts, effective))
    corrected = math.prod(1 - chance for chance in map(break_chance, counts, effective))
    return {
        "Budgets: cost, capacity": ", ".join(f"{sum(each):g}" for each in budgets),
        "The paper's n": ", ".join(map(str, printed_counts)),
        "Its estimate": f"{PRINTED[trial.number].protection:.4f}",
        "Repeated": _cut_off(repeated),
        "Our n": ", ".join(map(str, counts)),
        "Our estimate": _cut_off(corrected),
    }


def _cut_off(chance: float) -> str:
    return f"{min(math.floor(chance * 1e4), 9999) / 1e4:.4f}"


def costs(trial: Trial) -> dict[str, str]:
    printed, (nominal, robust) = PRINTED[trial.number], trial.plans
    return {
        "Sites": f"{len(nominal.open_sites)}, {len(robust.open_sites)}",
        "Cost": f"{nominal.objective:.0f}, {robust.objective:.0f}",
        "Gap": f"{nominal.gap:.2%}, {robust.gap:.2%}",
        "Rise": f"{robust.objective / nominal.objective - 1:.1%}",
        "Rise at nominal demand": f"{robust.nominal_cost / nominal.objective - 1:.1%}",
        "Paper: sites": ", ".join(map(str, printed.sites)),
        "Paper: cost": ", ".join(map(str, printed.cost)),
        "Paper: rise": f"{printed.cost[1] / printed.cost[0] - 1:.1%}",
    }


def protection(trial: Trial) -> dict[str, str]:
    headings = ("A period holds", "Every period holds", "The cost holds")
    return {
        heading: f"{nominal:.2%}, {robust:.2%}"
        for heading, nominal, robust in zip(headings, *trial.held, strict=True)
    }


TABLES = {
    "Table 2: the cases": sizes,
    "Table 3: budgets and estimated protection": estimates,
    "Table 4: the nominal plan, the robust plan": costs,
    f"Figure 3 in numbers, over {DRAWS:,} draws: the nominal plan, the robust plan": protection,
}


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def figures(trials: list[Trial]) -> list[go.Figure]:
    def bars(title: str, tick_format: str, series: dict[str, Any]) -> go.Figure:
        cases = [f"case {trial.number}" for trial in trials]
        label = f"%{{y:{tick_format}}}"
        traces = [go.Bar(x=cases, y=y, name=name, texttemplate=label) for name, y in series.items()]
        return go.Figure(traces).update_layout(title=title, yaxis_tickformat=tick_format)

    def by_plan(pairs: list[Any]) -> dict[str, Any]:
        return dict(zip(PLANS, zip(*pairs, strict=True), strict=True))

    printed = [PRINTED[trial.number] for trial in trials]
    simulated = by_plan([[held.period for held in trial.held] for trial in trials])
    estimated = {"robust, the paper's estimate": [each.protection for each in printed]}
    ours = by_plan([[plan.objective for plan in trial.plans] for trial in trials])
    return [
        bars("Figure 3: simulated periods in which no site overflows", ".2%", simulated | estimated),
        bars("Figure 4: the cost, on our cases", ",.0f", ours),
        bars("Figure 4: the cost, in the paper", ",.0f", by_plan([each.cost for each in printed])),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("orlib", type=Path, help="the folder that holds cap41.txt and cap81.txt")
    parser.add_argument("--out", type=Path, default=Path("build/paper"), help="(build/paper)")
    parser.add_argument("--gap", type=float, default=0.005, help="(0.005)")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each plan (60)")
    given = parser.parse_args()
    try:
        trials = [trial_of(number, given) for number in PAPER_CASES]
    except HistoptError as error:
        parser.exit(error.exit_code, f"{error}\n")
    text = ""
    for title, row in TABLES.items():
        table = pd.DataFrame({"Case": str(trial.number)} | row(trial) for trial in trials)
        text += f"{title}\n\n{markdown(table)}\n\n"
    print(f"{text}The cases, tables.md and figures.html are in {given.out}.")
    (given.out / "tables.md").write_text(text)
    write_charts(given.out / "figures.html", "The paper's figures", figures(trials))


if __name__ == "__main__":
    main()
