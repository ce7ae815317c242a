"""What released programs and stored cases rely on. Add to this with each release, and never take away."""

import dataclasses
import inspect
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import histopt
from tests.hand_made import make_case
from tests.robust.models import deviations

STORED_CASE = Path(__file__).parent / "io/cases/stored"
ERRORS = "HistoptError AuditError InfeasibleError InputError NoPlanError UnboundedError"
# The parameters that may be given by position, then the keywords.
FUNCTIONS = {
    "backtest": ("case", "out origins progress"),
    "check": ("source", ""),
    "evaluate": ("case plan", "out"),
    "frontier": ("case", "out levels progress"),
    "histogram": ("case", "out"),
    "read_case": (
        "source",
        "sites customers demand history costs rate format capacity columns where sheet encoding delimiter "
        "decimal date_order",
    ),
    "read_plan": ("path", ""),
    "read_solution": ("path", ""),
    "robustify": ("model uncertainty", "out write"),
    "solve": ("case", "out start write progress"),
    "write_example": ("folder xlsx", ""),
}
OPTIONS = (
    "nominal set ranges capacity_budgets cost_budgets min_counts psi omega gamma protection cost_protection "
    "rule bands scope histogram edges periods horizon split min_sites max_sites max_distance shortage_cost "
    "fixed_per_period engine time_limit gap seed threads scheduler"
)
ROBUSTIFY_OPTIONS = (
    "set ranges budgets min_counts psi omega gamma row_set protection rule bands time_limit gap seed threads "
    "columns where sheet encoding delimiter decimal date_order"
)
SOLVED = "status stopped_by objective bound gap seconds protection notes version options "
PLAN = SOLVED + (
    "nominal_cost startup_seconds open_sites held_in_history nominal_plan costs command seed set unserved "
    "assignment "
)
STUDY = "notes version command options "
RECORDS = {
    "Backtest": STUDY
    + "promised delivered low high nominal_delivered extra_cost scope horizon interrupted origins dates "
    "assignment",
    "Case": "notes",
    "CaseCheck": "faults notes case",
    "Evaluation": STUDY
    + "passed faults objective nominal_cost open_sites protection expected_shortfall shortfall_when_broken "
    "held_in_history site_risk",
    "Frontier": STUDY + "basis scope interrupted points",
    "Result": PLAN + "sites loads",
    "SavedPlan": PLAN,
    "Solution": SOLVED
    + "sense nominal_objective objective_at_nominal price_of_robustness values rows worst_case",
    "Spread": STUDY
    + "dates scale level correlation pooling drift persistence bands bins histogram customers totals",
}


def fields(record):
    return {field.name for field in dataclasses.fields(record)}


def test_released_names_stay_public():
    assert {*ERRORS.split(), *FUNCTIONS, *RECORDS} <= set(histopt.__all__)
    assert all(issubclass(getattr(histopt, name), histopt.HistoptError) for name in ERRORS.split())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_released_calls_still_fit(name):
    positional, keywords = (names.split() for names in FUNCTIONS[name])
    signature = inspect.signature(getattr(histopt, name))
    assert set(keywords) <= set(signature.parameters)
    call = signature.bind(*positional)
    assert [call.arguments[parameter] for parameter in positional] == positional


@pytest.mark.parametrize("name", OPTIONS.split())
def test_released_options_stay(name):
    assert histopt.solve(make_case([5], [1]), **{name: None}).objective == 1


@pytest.mark.parametrize("name", ROBUSTIFY_OPTIONS.split())
def test_released_options_of_robustify_stay(name):
    model = {"c": [1], "A_ub": [[1]], "b_ub": [1]}
    assert histopt.robustify(model, deviations(("ub0", "x0", 1)), **{name: None}).objective == 0


@pytest.mark.parametrize("name", RECORDS)
def test_released_fields_stay(name):
    assert set(RECORDS[name].split()) <= fields(getattr(histopt, name))


def test_a_stored_case_keeps_its_meaning():
    case = histopt.read_case(STORED_CASE)
    network = case.network
    assert (network.sites, network.customers) == (("Leeds", "007"), ("Ayr", "Bath"))
    assert (network.capacity.tolist(), network.fixed_cost.tolist()) == ([50, 80], [300, 450])
    assert (network.forced_open.tolist(), network.handling_cost.tolist()) == ([True, False], [0.5, 0])
    assert network.geography.sites.tolist() == [[-1.55, 53.8], [-2.59, 51.45]]
    assert network.unit_cost.tolist() == [[[2, 6], [np.inf, 1]]]
    assert (case.demand.periods, case.demand.values.tolist()) == (
        ("2024-03", "2024-04"),
        [[30, 40], [32, 38]],
    )
    assert case.history.values.tolist() == [[28, 41], [31, 39]]
    assert case.history.forecast.tolist() == [[29, 40], [30, 40]]


@pytest.mark.parametrize("name", ERRORS.split())
@pytest.mark.parametrize("arguments", [(), ("Mine.",), (404,), ("row", 3), ("a", "b", "c")])
def test_a_program_can_still_raise_the_errors_with_arguments_of_its_own(name, arguments):
    error = pickle.loads(pickle.dumps(getattr(histopt, name)(*arguments)))
    assert (error.args, str(error)) == (arguments, str(Exception(*arguments)))


def test_bad_options_are_listed_in_the_released_order():
    with pytest.raises(histopt.InputError) as raised:
        histopt.solve(make_case([5], [1]), seed=-1, max_sites=-1, ranges="x")
    assert [line.split()[0] for line in str(raised.value).splitlines()] == [
        "--ranges",
        "--max-sites",
        "--seed",
    ]


@pytest.mark.parametrize("levels", [[], (), set()])
def test_no_levels_still_mean_the_default_ones(levels):
    with pytest.raises(histopt.InputError, match="history"):  # and so not for its levels
        histopt.frontier(make_case([5], [1]), levels=levels)


@pytest.mark.parametrize("sheet", ["year=2024", ["year=2024"], "history=year=2024"])
def test_a_sheet_may_still_have_an_equals_sign_in_its_name(sheet, tmp_path):
    history = pd.read_csv(STORED_CASE / "history.csv")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        history.assign(demand=1).to_excel(book, sheet_name="year=2023", index=False)
        history.to_excel(book, sheet_name="year=2024", index=False)
    case = histopt.read_case(STORED_CASE, history=tmp_path / "book.xlsx", sheet=sheet)
    assert case.history.values.tolist() == [[28, 41], [31, 39]]
