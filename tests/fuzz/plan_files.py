"""The fuzzing targets for plan.json and a plan's table, which is then audited and used as a start."""

import re
from dataclasses import replace
from pathlib import Path

from histopt.io.results.matching import plan_of, quantity_notes, read_any_plan, start_of
from histopt.network.audit import audit
from tests.hand_made import make_case, make_problem

SAVED = Path(__file__).parents[1] / "io/results/format-1.json"
TOKEN = re.compile(rb'"[^"]*"|[-\w.]+|\S')
ODD = [*rb'null true [] {} [{}] "" "\ud800" "\u0000" 0 -1 1e-320 1e308 1e999 NaN'.split(), b'" "', b"9" * 400]
NAMES = {"sites": ("North", "007", "Spare"), "customers": ("Ayr", "NA", "تهران")}
CASE = make_case([40, 30, 50], [[20, 20, 20], [20, 0, 20]])
CASE = replace(CASE, network=replace(CASE.network, **NAMES))
TABLE_SEEDS = (
    "customer,site,quantity\nAyr,North,15\nAyr,007,5\nNA,007,0\nتهران,,20\n",
    "period;customer;site;share\n1;Ayr;North;50%\n1;Ayr;007;0,5\n2;NA;Spare;1\n",
    ",Ayr,NA,تهران,Total\nNorth,20,,5,25\n007,0,20,15,35\n",
)


def replace_value(data, chance):
    """Damage that leaves the file JSON, so that it gets past the first step."""
    tokens = TOKEN.findall(data)
    values = [at + 1 for at, token in enumerate(tokens[:-1]) if token == b":"]
    if values:
        tokens[chance.choice(values)] = chance.choice(chance.choice([ODD, ODD, tokens]))
    return b" ".join(tokens)


def plan(data, folder):
    (folder / "plan.json").write_bytes(data)
    _use(read_any_plan(folder / "plan.json"))


def table(data, folder):
    (folder / "plan.csv").write_bytes(data)
    _use(read_any_plan(folder / "plan.csv", network=CASE.network))


def _use(named):
    for split, shortage_cost in [(False, None), (False, 1), (True, None), (True, 1)]:
        problem = make_problem(CASE, split=split, shortage_cost=shortage_cost)
        faults = audit(problem, start_of(named, problem)[0]).faults
        assert not [fault for fault in faults if "share" in fault or "not open" in fault]
        audit(problem, plan_of(named, problem))
        quantity_notes(named, problem)
