"""What released programs, cases and studies rely on. Add to this with each release, and never take away."""

import dataclasses
import inspect
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import histopt
from histopt.cli.main import application
from tests.hand_made import make_case
from tests.robust.models import deviations

STORED_CASE = Path(__file__).parent / "io/cases/stored"
ERRORS = "HistoptError AuditError InfeasibleError InputError NoPlanError UnboundedError"
TABLES = "columns where sheet cells encoding delimiter decimal date_order "
READING = TABLES + (
    "history tables corrections format capacity fixed_cost rate min_charge inbound_rate distance_unit "
    "circuity symmetric country every missing returns duplicates last_date fixed_cost_per capacity_per "
)
IN_MEMORY = "sites customers demand costs "
RULES = (
    "split min_sites max_sites max_distance service shortage_cost fixed_per_period open close site_capacity "
    "site_fixed_cost demand_factor "
)
SETS = "nominal set ranges capacity_budgets cost_budgets min_counts psi omega gamma "
PLANNING = RULES + (
    "protection cost_protection bands scope histogram edges periods horizon engine time_limit gap seed "
    "threads scheduler "
)
STRESS = "protection scope histogram periods horizon "
OPTIONS = PLANNING + SETS + "rule within "
ROBUSTIFY_OPTIONS = TABLES + (
    "set ranges budgets min_counts psi omega gamma row_set protection rule bands time_limit gap seed threads "
    "sense adjust recourse observations "
)
# Each is a flag of the command, and a keyword of its function.
FLAGS = {
    "app": "port no_browser",
    "backtest": READING + PLANNING + "out origins rule",
    "check": READING + "out",
    "compare": READING + OPTIONS + "out site_counts",
    "evaluate": READING
    + RULES
    + SETS
    + "out protection scope histogram periods horizon time_limit seed within",
    "example": "xlsx orders plants",
    "frontier": READING + PLANNING + "out levels",
    "histogram": READING + "out protection bands edges periods horizon time_limit",
    "robustify": ROBUSTIFY_OPTIONS + "uncertainty out write",
    "solve": READING + OPTIONS + "out start write",
}
SPELLED = {"columns": "column", "tables": "table", "corrections": "correct"}
# The parameters that may be given by position, then the keywords that are no flags of a command of that name.
FUNCTIONS = {
    "RunControl": ("time_limit progress", ""),
    "backtest": ("case", IN_MEMORY + "control progress"),
    "check": ("source", IN_MEMORY),
    "compare": ("case", IN_MEMORY + "control progress scenarios"),
    "evaluate": ("case plan", IN_MEMORY + "control"),
    "frontier": ("case", IN_MEMORY + "control progress"),
    "histogram": ("case", IN_MEMORY + "control"),
    "read_case": ("source", IN_MEMORY + READING),
    "read_plan": ("path", ""),
    "read_solution": ("path", ""),
    "read_study": ("path", ""),
    "robustify": ("model uncertainty", "control progress"),
    "solve": ("case", IN_MEMORY + "control progress"),
    "write_example": ("folder xlsx", "orders plants"),
    "write_study": ("path options scenarios", ""),
}
SOLVED = "status stopped_by objective bound gap seconds protection notes warnings version options "
PLAN = SOLVED + (
    "nominal_cost startup_seconds open_sites held_in_history nominal_plan costs command seed set unserved "
    "assignment service needed_capacity date_span sizes service_rules inbound "
)
STUDY = "notes warnings version command options "
MESSAGE = "kind table source row column value remedy option as_dict "
RECORDS = {
    "Backtest": STUDY
    + "promised delivered low high nominal_delivered extra_cost scope horizon interrupted origins dates "
    "assignment",
    "Case": "notes warnings",
    "CaseCheck": "faults notes warnings case passed totals",
    "Comparison": STUDY + "baseline interrupted scenarios table moves",
    "Evaluation": STUDY
    + "passed faults objective nominal_cost open_sites protection expected_shortfall shortfall_when_broken "
    "held_in_history site_risk service needed_capacity sizes service_rules inbound",
    "Fault": MESSAGE,
    "Frontier": STUDY + "basis scope interrupted points",
    "Note": MESSAGE + "warning",
    "Result": PLAN + "sites loads",
    "RunControl": "cancel",
    "SavedPlan": PLAN,
    "Solution": SOLVED
    + "sense nominal_objective objective_at_nominal price_of_robustness values rows worst_case "
    "worst_parameters recourse adaptive rules static_status static_objective saving decide rule",
    "Spread": STUDY
    + "dates scale level correlation pooling drift persistence bands bins histogram customers totals",
    "StudyFile": "path options scenarios",
}
SCENARIO = (
    "name options status objective bound gap open_sites sizes costs service protection needed_capacity "
    "message folder difference opened closed within_gaps moved_share result"
)
STORED_STUDY = """
case = "stored"
nominal = true
demand_factor = 0.5
[scenarios.base]
[scenarios."lower rent"]
site_fixed_cost = { Leeds = 100 }
"""


def attributes(record):
    fields = dataclasses.fields(record) if dataclasses.is_dataclass(record) else ()
    return {*dir(record), *(field.name for field in fields)}


def test_the_public_names_are_those_held_here():
    assert {*ERRORS.split(), *FUNCTIONS, *RECORDS} == set(histopt.__all__)
    assert all(issubclass(getattr(histopt, name), histopt.HistoptError) for name in ERRORS.split())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_released_calls_still_fit(name):
    positional, keywords = (names.split() for names in FUNCTIONS[name])
    signature = inspect.signature(getattr(histopt, name))
    assert {*keywords, *FLAGS.get(name, "").split()} <= set(signature.parameters)
    call = signature.bind(*positional)
    assert [call.arguments[parameter] for parameter in positional] == positional


def test_released_flags_stay():
    commands = typer.main.get_command(application()).commands
    for name, keywords in FLAGS.items():
        released = {"--" + SPELLED.get(each, each).replace("_", "-") for each in keywords.split()}
        assert released <= {flag for each in commands[name].params for flag in each.opts}, name


@pytest.mark.parametrize("name", OPTIONS.split())
def test_released_options_stay(name):
    assert histopt.solve(make_case([5], [1]), **{name: None}).objective == 1


@pytest.mark.parametrize("name", ROBUSTIFY_OPTIONS.split())
def test_released_options_of_robustify_stay(name):
    model = {"c": [1], "A_ub": [[1]], "b_ub": [1]}
    assert histopt.robustify(model, deviations(("ub0", "x0", 1)), **{name: None}).objective == 0


@pytest.mark.parametrize("name", RECORDS)
def test_released_fields_stay(name):
    assert set(RECORDS[name].split()) <= attributes(getattr(histopt, name))


def test_a_stored_study_keeps_its_meaning(tmp_path):
    shutil.copytree(STORED_CASE, tmp_path / "stored")
    (tmp_path / "study.toml").write_text(STORED_STUDY)
    found = histopt.compare(tmp_path / "study.toml")
    assert set(SCENARIO.split()) <= attributes(found["base"])
    # Leeds alone holds half of the demand: 31 units at 2.5, 39 at 6.5, and its rent.
    assert [(each.name, each.objective) for each in found.scenarios] == [("base", 631), ("lower rent", 431)]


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
