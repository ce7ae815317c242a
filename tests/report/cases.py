"""Small cases for the reports, and results that need no engine."""

from dataclasses import replace

import numpy as np
import pandas as pd

from histopt.api.options import Options
from histopt.api.result import result_of
from histopt.network.plan import Outcome
from tests.hand_made import make_case, make_plan, make_problem

SITES = {"Leeds": (53.8, -1.5), "Bristol": (51.5, -2.6), "Perth": (56.4, -3.4)}
CUSTOMERS = {
    "York": (54.0, -1.1),
    "Hull": (53.7, -0.3),
    "Bath": (51.4, -2.4),
    "Exeter": (50.7, -3.5),
    "Derby": (52.9, -1.5),
    "Oxford": (51.8, -1.3),
}
AWKWARD_NAMES = (
    "<img src=x onerror=alert(1)>",
    "</script><b>bold</b> &amp;",
    "=1+1",
    "$a$ %{x} {{ 7*7 }}",
    "<r>A & B</r>",
    "007",
    "تهران",
    "mailto:depot",
)


def write_british_case(folder):
    """Two of the three sites hold the usual demand, but only just."""
    folder.mkdir()
    sites = pd.DataFrame(SITES, index=["lat", "lon"]).T.assign(capacity=310, fixed_cost=20_000)
    sites.to_csv(folder / "sites.csv", index_label="site")
    pd.DataFrame(CUSTOMERS, index=["lat", "lon"]).T.to_csv(folder / "customers.csv", index_label="customer")
    demand = np.random.default_rng(1).gamma(60, 100 / 60, (80, len(CUSTOMERS))).round()
    dates = pd.date_range("2022-01-03", periods=len(demand), freq="7D")
    history = pd.DataFrame(demand, dates, list(CUSTOMERS)).stack().rename("demand")
    history.to_csv(folder / "history.csv", index_label=["date", "customer"])
    return folder


def renamed(case, **names):
    return replace(case, network=replace(case.network, **names))


def result_for(case, is_open, flows, bound=0.0, sets=(), stopped_by="gap", **rules):
    problem, outcome = (
        make_problem(case, sets, **rules),
        Outcome(make_plan(is_open, flows), 0, bound, stopped_by),
    )
    return result_of(case, Options.of(**rules), problem, outcome, seconds=1, startup_seconds=0)


def simple_result(**keywords):
    """A serves 10 at 1 and B serves 20 at 2, for a fixed cost of 950: 1,000 in all."""
    case = make_case([30, 30, 30], [10, 20], fixed=[450, 500, 900], cost=[[1, 9], [9, 2], [9, 9]])
    return result_for(case, [1, 1, 0], [(0, 0, 0), (0, 1, 1)], **keywords)
