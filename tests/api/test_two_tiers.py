"""Plants, products, sizes, least loads and service rules, through each command."""

import json

import highspy
import numpy as np
import pandas as pd
import pytest

import histopt
from tests.io.saving import save_folder
from tests.two_tiers import OPTIMUM, two_tier_case, two_tiers, with_row

SIZES = {"A": "large", "B": "usual"}
FLOWS = pd.DataFrame({"customer": ["a", "b"], "site": ["A", "B"]})


def weeks(tea, jam=20):
    """Customer a orders these amounts of tea, a week each, and always the same jam; b takes 30 tea."""
    dates = pd.date_range("2022-01-03", periods=len(tea), freq="7D").strftime("%Y-%m-%d")
    rows = [
        [day, *line]
        for day, amount, more in zip(dates, tea, np.broadcast_to(jam, len(tea)).tolist(), strict=True)
        for line in (["a", "Tea", amount], ["a", "Jam", more], ["b", "Tea", 30])
    ]
    return {"demand": None, "history": [["date", "customer", "product", "demand"], *rows]}


# Customer a averages 45, which A's small size holds, but passes its 50 in three weeks out of ten.
UNSTEADY = weeks((25 + np.random.default_rng(1).integers(-12, 13, 120)).tolist())


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_tiers")
    case = save_folder(folder / "case", two_tiers())
    result = histopt.solve(case, service="90%:5", out=folder / "out", write=folder / "model.mps")
    return result, folder


def test_the_files_hold_the_plan_that_was_worked_out_by_hand(solved):
    result, folder = solved
    saved = json.loads((folder / "out/plan.json").read_text())
    assert (saved["objective"], saved["sizes"]) == (OPTIMUM, SIZES)
    assert saved["costs"] == {"fixed": 270, "serving": 0, "shortage": 0, "reserve": 0, "supply": 260}
    assert saved["service_rules"] == [{"distance": 5, "share": 0.9, "reached": 1}]
    flows = {(row["plant"], row["site"], row["product"]): row["quantity"] for row in saved["inbound"]}
    expected = {("Perth", "A", "Tea"): 40, ("Perth", "A", "Jam"): 20, ("Quito", "B", "Tea"): 30}
    assert flows == pytest.approx(expected)
    assert pd.read_csv(folder / "out/inbound_flows.csv")["cost"].sum() == pytest.approx(260)
    assert pd.read_csv(folder / "out/sites.csv")["capacity"].tolist() == [200, 100]
    sheets = pd.read_excel(folder / "out/plan.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["Plants"]["Capacity in use"].tolist() == pytest.approx([0.8, 0.2, 0.3])
    assert {"Inbound flows", "Service rules"} <= sheets.keys()
    again = histopt.read_plan(folder / "out")
    assert str(again) == str(result)
    pd.testing.assert_frame_equal(again.inbound, result.inbound, check_dtype=False)


def test_the_written_model_has_the_same_optimum(solved):
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(solved[1] / "model.mps"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("name", ["plan.json", "assignment.csv"])
def test_a_written_plan_is_evaluated_and_started_from(solved, name):
    case, plan = solved[1] / "case", solved[1] / "out" / name
    found = histopt.evaluate(case, plan)
    assert (found.passed, found.objective, found.sizes) == (True, OPTIMUM, SIZES)
    assert not any("names no size" in note for note in found.notes)
    assert histopt.solve(case, start=plan, close=["A"]).objective == pytest.approx(1120)


def test_a_table_may_name_sizes_and_otherwise_gets_the_cheapest_that_fit():
    case = two_tier_case()
    found = histopt.evaluate(case, FLOWS)
    assert found.sizes == SIZES
    assert any("names no size for A and B" in note for note in found.notes)
    cramped = histopt.evaluate(case, FLOWS.assign(size=["small", ""]))
    assert cramped.objective == OPTIMUM - 50
    assert cramped.faults == ("Site A is 10 over its capacity of 50 in period 1: its load is 60.",)
    with pytest.raises(
        histopt.InputError, match="'lage' is not among the sizes of site A; did you mean 'large'"
    ):
        histopt.evaluate(case, FLOWS.assign(size=["lage", ""]))


def test_a_study_compares_scenarios_with_and_without_each_part(solved):
    study = solved[1] / "study.toml"
    study.write_text(
        'case = "case"\n[scenarios.today]\nplan = "out/assignment.csv"\n[scenarios.one]\nmax_sites = 1\n'
        '[scenarios.near]\nmax_sites = 1\nservice = ["90%:5"]\n'
        '[scenarios.free]\ntables = { supply = "none" }\n'
    )
    found = histopt.compare(study, out=solved[1] / "compared")
    assert [each.objective for each in found.scenarios] == pytest.approx([OPTIMUM, 770, None, 270])
    assert found["one"].sizes == {"A": "large"}
    assert "--service 90%:5" in found["near"].message


def test_protection_buys_the_larger_size():
    case = two_tier_case(UNSTEADY)
    result = histopt.solve(case, protection=0.95, service="99%:5", threads=1)
    assert result.nominal_plan.sizes == {"A": "small", "B": "usual"}
    assert result.nominal_plan.protection < 0.85
    assert (result.sizes, result.protection.measured) == (SIZES, 1)
    assert result.nominal_cost - result.nominal_plan.cost == pytest.approx(50)
    assert "supply_at_risk" not in [note.kind for note in result.notes]
    points = histopt.frontier(case, levels=[0.95], service="99%:5", threads=1).points.set_index("method")
    assert points.loc[["nominal", "measured"], "open_sites"].tolist() == [
        "A (small); B (usual)",
        "A (large); B (usual)",
    ]


def test_a_warning_says_when_demand_outruns_the_supply():
    """Tea averages 55 in all, and 58 can be made."""
    case = two_tier_case(UNSTEADY | with_row("supply", ["Quito", "Tea", 8, 3, 10, 4], 3))
    for found in (histopt.solve(case, protection=0.95, threads=1), histopt.evaluate(case, FLOWS)):
        (warning,) = (note for note in found.warnings if note.kind == "supply_at_risk")
        assert "Demand for product Tea is above all that the plants can make, 58, on " in warning
    assert not histopt.evaluate(case, FLOWS, protection=0.5).warnings


def test_a_backtest_knows_no_later_mix():
    """Customer a turns from tea to jam after the one origin, and jam costs 1 more."""
    case = two_tier_case(weeks([40] * 30 + [0] * 10, [0] * 30 + [40] * 10))
    found = histopt.backtest(case, horizon=10, origins=1, threads=1)
    assert found.origins["nominal_cost"].tolist() == pytest.approx([100 + 120 + 40 * 2 + 30 * 4])
    assert set(found.assignment["size"]) == {"small", "usual"}


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        (with_row("demand", ["b", "Coffee", 7]), {}, "No plant makes product Coffee, and the demand is 7"),
        (with_row("supply", ["Quito", "Tea", 10, 3, 10, 4], 3), {}, "need 70 of product Tea.* can make 60"),
        (
            {"inbound": [["", "A"], ["Perth", 1], ["Quito", 5]]},
            {"close": "A"},
            "No plant reaches site B.* demand of 90",
        ),
        (with_row("sizes", ["*", "usual", 100, 120, 95], 3), {"open": "B"}, "min_load of 95.* only 90"),
        ({}, {"close": "B", "service": "90%:5"}, "above the best possible share, 66.6%"),
        ({}, {"max_sites": 1, "service": "90%:5"}, "lower --service 90%:5 to 66.6%:5"),
    ],
)
def test_each_way_to_fail_is_explained_with_numbers(changes, options, words):
    with pytest.raises(histopt.InfeasibleError, match=words):
        histopt.solve(two_tier_case(changes), **options)


def root_beer(book, northern_capacity):
    """The New England case of MIT's course SC2x. Its plants have other names in each block, so are copied."""
    cells = pd.read_excel(book, header=None, keep_default_na=False, engine="openpyxl")
    plants = ["BF", "SC"]
    supply = {"plant": plants, "capacity": [northern_capacity, "unlimited"], "unit_cost": cells.iloc[3:5, 4]}
    inbound = pd.DataFrame(cells.iloc[11:16, 6:8].to_numpy(float), cells.iloc[11:16, 0].tolist(), plants)
    return histopt.read_case(
        book,
        tables={"supply": pd.DataFrame(supply), "inbound": inbound},
        cells={
            "sites": "A11:C16,O19:O24",
            "distances": "Q2:AC7",
            "demand": "A19:M19,A26:M26",
            "plan": "Q31:AC36",
        },
        columns={"sites.handling_cost": "Var Cost", "sites.capacity": "DC Cap"},
        rate=0.55,
    )


@pytest.mark.parametrize(
    ("capacity", "factor", "published"),
    [
        (0, 1, 68_764.5),
        (250, 1, 68_514.5),
        ("inf", 1, 68_264.5),
        (0, 1.5, 101_343.75),
        ("inf", 1.5, 100_693.75),
    ],
)
def test_a_published_workbooks_optima(reference_data, capacity, factor, published):
    case = root_beer(reference_data / "planners/nerd.xlsx", capacity)
    for engine in ("search", "milp"):
        result = histopt.solve(case, split=True, demand_factor=factor, engine=engine, gap=1e-7)
        assert result.objective == pytest.approx(published, abs=0.005)


def test_a_published_workbooks_actual_flows(reference_data):
    book = reference_data / "planners/nerd.xlsx"
    found = histopt.evaluate(root_beer(book, 0), book, split=True, within=[50])
    assert (found.passed, found.objective) == (True, pytest.approx(93_964.5))
    assert found.service.within[0].share == pytest.approx(0.7275)
