import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import histopt
from benchmarks.generated_demand import generated_case
from histopt.cli.main import run
from histopt.uncertainty.history import History
from tests.hand_made import make_case

CASE, _ = generated_case(2, 0.3, sites=5, customers=12, dates=120)


def with_values(values, case=CASE):
    return replace(case, history=History(tuple(str(n + 1) for n in range(len(values))), values))


@pytest.fixture(scope="module")
def tested():
    return histopt.backtest(CASE, origins=2, protection=0.9)


def test_data_after_an_origin_does_not_change_its_plan(tested):
    assert tested.origins["origin"].tolist() == ["72", "96"]
    values = CASE.history.values.copy()
    values[72:] *= np.random.default_rng(0).uniform(1, 1.6, values[72:].shape)
    changed = histopt.backtest(with_values(values), origins=2, protection=0.9)
    before, after = (each.assignment.query("origin == '72'") for each in (tested, changed))
    pd.testing.assert_frame_equal(before, after)
    assert changed.origins["cost"][0] == tested.origins["cost"][0]
    assert changed.origins["cost"][1] > tested.origins["cost"][1]
    assert changed.origins["nominal_delivered"][0] < tested.origins["nominal_delivered"][0]


def test_a_backtest_scores_each_plan_on_the_dates_that_followed(tested):
    capacity = pd.Series(CASE.network.capacity, CASE.network.sites)
    for row in tested.origins.itertuples():
        site_of = tested.assignment[tested.assignment["origin"] == row.origin].set_index("customer")["site"]
        later = pd.DataFrame(CASE.history.values[int(row.origin) :][:24], columns=CASE.network.customers)
        loads = later.T.groupby(site_of).sum().T
        assert row.delivered == pytest.approx((loads <= capacity[loads.columns]).all(axis=1).mean())
    assert tested.delivered == pytest.approx(tested.dates["held"].mean())


def test_a_backtest_needs_dates_to_plan_from():
    with pytest.raises(histopt.InputError, match="needs 6 dates to plan from and 118 more"):
        histopt.backtest(CASE, horizon=118)


def test_the_frontier_has_every_method_on_the_same_dates(tmp_path):
    found = histopt.frontier(CASE, levels=[0.9], out=tmp_path)
    points = pd.read_csv(tmp_path / "frontier.csv")
    assert set(points["method"]) == {
        "nominal",
        "flat margin",
        "Bertsimas-Sim",
        "Soyster",
        "formula",
        "measured",
    }
    assert len(json.loads((tmp_path / "frontier.json").read_text())["points"]) == len(found.points)
    first = points.groupby("method").first()
    assert first["cost"]["nominal"] < first["cost"]["measured"] < first["cost"]["Soyster"]
    solved = histopt.solve(CASE, protection=0.9)
    assert not any(note.kind == "second_attempt" for note in solved.notes)  # that keeps back other dates
    assert first.loc["measured", ["cost", "protection"]].tolist() == pytest.approx(
        [solved.nominal_cost, solved.protection.measured]
    )


def test_a_planners_table_is_stressed_site_by_site():
    values = np.random.default_rng(0).uniform(0, [20, 10], (3000, 2))
    case = with_values(values, make_case([16, 20], [10, 5]))
    found = histopt.evaluate(case, pd.DataFrame({"customer": ["c1", "c2"], "site": ["A", "B"]}))
    assert (found.passed, found.nominal_cost) == (True, 15)
    assert found.protection.measured == pytest.approx(0.8, abs=0.025)
    assert found.held_in_history == pytest.approx(np.mean(values[:, 0] <= 16))
    assert (found.expected_shortfall, found.shortfall_when_broken) == pytest.approx((0.4, 2), rel=0.15)
    assert found.site_risk[["site", "breaks_first", "worst_customers"]].to_numpy().tolist() == [
        ["A", 1, "c1"],
        ["B", 0, "c2"],
    ]
    assert values[int(found.site_risk["worst_date"][0]) - 1, 0] > 19


def test_without_a_history_a_plan_is_audited_against_a_set():
    plan = pd.DataFrame({"customer": ["c1", "c2"], "site": ["A", "A"]})
    found = histopt.evaluate(make_case([16, 20], [10, 5]), plan, ranges=[0.2], capacity_budgets=[1])
    assert not found.passed
    assert "Site A is 1 over" in str(found)
    assert found.site_risk[["worst_load", "worst_overflow"]].to_numpy().tolist() == [[17, 1]]


@pytest.mark.parametrize(
    "options", [{"split": True}, {"rule": "formula", "protection": 0.5, "gap": 0.05}, {"periods": 2}]
)
def test_a_saved_plan_brings_its_rules_and_its_set(options, tmp_path):
    solved = histopt.solve(CASE, out=tmp_path, **options)
    found = histopt.evaluate(CASE, tmp_path / "plan.json")
    assert (found.faults, found.objective) == ((), pytest.approx(solved.objective))
    assert found.site_risk["peak_reserve"].max() == pytest.approx(solved.sites["peak_reserve"].max())


def test_the_histogram_shows_bands_correlation_and_drift():
    rising = np.array([[9.0], [10], [11]]) * [1, 2]
    found = histopt.histogram(
        with_values(rising, replace(make_case([9], [0, 0]), demand=None)), edges=[0.05, 0.1]
    )
    assert found.bands["frequency"].tolist() == pytest.approx([1 / 3, 2 / 3])
    assert (found.correlation, found.drift, found.pooling) == pytest.approx((1, 0.2, 3 / 5**0.5))


def test_the_commands_write_their_files(tmp_path, capsys):
    case, out = str(tmp_path / "case"), tmp_path / "out"
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "sites.csv").write_text("site,capacity,fixed_cost\nA,30,5\nB,30,6\n")
    (tmp_path / "case" / "costs.csv").write_text("site,customer,unit_cost\nA,x,1\nA,y,1\nB,x,1\nB,y,1\n")
    rows = "".join(f"{n},x,{10 + n * 7 % 5}\n{n},y,{14 + n * n % 7}\n" for n in range(1, 41))
    (tmp_path / "case" / "history.csv").write_text("date,customer,demand\n" + rows)
    (tmp_path / "plan.csv").write_text("customer,site\nx,A\ny,B\n")
    for words in (
        ["histogram"],
        ["evaluate", str(tmp_path / "plan.csv")],
        ["frontier", "--levels", "0.9"],
        ["backtest", "--origins", "1"],
    ):
        assert run([words[0], case, *words[1:], "--out", str(out)]) == 0
    assert "Promised 95%, delivered 100.0%" in capsys.readouterr().out
    assert json.loads((out / "evaluation.json").read_text())["protection"]["measured"] == 1
    assert json.loads((out / "backtest.json").read_text())["command"].endswith("--origins 1")
    assert run(["solve", case, "--histogram", str(out / "histogram.csv")]) == 0
    assert run(["frontier", case, "--levels", "95"]) == 2


def test_an_interrupted_backtest_writes_the_origins_that_were_done(tmp_path):
    def interrupt(done, planned):
        raise KeyboardInterrupt

    found = histopt.backtest(CASE, protection=0.5, out=tmp_path, progress=interrupt)
    assert found.interrupted
    assert pd.read_csv(tmp_path / "backtest.csv")["origin"].tolist() == [48]


def with_capacity(share):
    return replace(CASE, network=replace(CASE.network, capacity=share * CASE.network.capacity))


def test_a_backtest_in_which_no_plan_exists_says_that_it_is_proven():
    with pytest.raises(histopt.InfeasibleError, match="No origin of the backtest has a plan"):
        histopt.backtest(with_capacity(0.1), origins=2)


def test_unserved_demand_stands_beside_the_protection(tested):
    short = histopt.backtest(with_capacity(0.2), origins=1, shortage_cost=50, protection=0.8)
    assert "unserved share" in str(short)
    assert "unserved" not in str(tested)


def test_a_margin_of_nothing_costs_nothing():
    """The one site that is cheap is exactly full."""
    case = with_values(np.full((40, 2), 5.0), replace(make_case([10, 20], [5, 5], fixed=[1, 9]), demand=None))
    points = histopt.frontier(case, levels=[0.9]).points
    assert points.query("method == 'flat margin'")["extra_cost"].tolist() == [0]
