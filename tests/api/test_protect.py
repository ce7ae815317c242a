from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import histopt
from benchmarks.generated_demand import generated_case
from histopt.network.case import Demand
from histopt.network.protection import candidates
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import split_scenarios
from histopt.network.protection.promise import Span
from histopt.uncertainty.history import History
from tests.hand_made import make_case

CASE, LAW = generated_case(1, 0.2, sites=6, customers=20, dates=600)
SMALL, _ = generated_case(2, 0.3, sites=5, customers=12, dates=120)
TEN_PERCENT = pd.DataFrame(
    {"low": ["-10%", "-8%", "8%"], "high": ["-8%", "8%", "10%"], "frequency": [1, 2, 1]}
)


def with_history(case, values):
    values = np.array(values, dtype=float)
    return replace(case, history=History(tuple(str(n + 1) for n in range(len(values))), values))


def share_held(case, result, dates):
    shares = (
        result.assignment.pivot_table("share", "customer", "site").reindex(case.network.customers).fillna(0)
    )
    capacity = result.sites.set_index("site")["capacity"][shares.columns]
    return (dates @ shares.to_numpy() <= capacity.to_numpy()).all(axis=1).mean()


@pytest.mark.parametrize("options", [{"protection": 0.9}, {"protection": 0.97, "split": True}])
def test_the_promise_comes_true_on_fresh_draws_and_the_interval_covers_it(options):
    result = histopt.solve(CASE, **options)
    true, figure = share_held(CASE, result, LAW.draw(50_000, np.random.default_rng(9))), result.protection
    assert options["protection"] - 0.015 <= true <= 0.995
    assert figure.low <= true <= figure.high
    assert figure.nominal_plan_measured < 0.8
    assert result.bound <= result.objective


def test_the_choice_never_sees_the_dates_that_measure_it(monkeypatch):
    seen, simulate = set(), candidates.simulate
    monkeypatch.setattr(candidates, "simulate", lambda *given: seen.update(given[2].date) or simulate(*given))
    result = histopt.solve(CASE)
    unseen = set(split_scenarios(Forecast(CASE, Span()))[1].date)
    assert seen and not seen & unseen
    assert f"{len(unseen)} past dates that the choice did not see" in result.protection.basis
    assert not any("too short" in note for note in result.notes)


def test_a_history_too_short_to_confirm_the_level_gets_a_warning():
    assert any("too short to confirm 95%" in note for note in histopt.solve(SMALL).notes)


def test_constant_demand_needs_no_reserve():
    case = with_history(replace(make_case([10, 10], [5, 5], fixed=[3, 4]), demand=None), [[5, 5]] * 12)
    result = histopt.solve(case, protection=0.99)
    assert (result.open_sites, result.objective, result.protection.measured) == (("A",), 13, 1)


def test_a_level_out_of_reach_names_the_best_level_and_the_missing_capacity():
    demand = np.random.default_rng(0).uniform(0, 100, (2000, 1))
    with pytest.raises(histopt.NoPlanError) as refusal:
        histopt.solve(with_history(make_case([80], [50]), demand), protection=0.95)
    words = str(refusal.value)
    assert float(words.split("best reaches ")[1].split("%")[0]) == pytest.approx(80, abs=3)
    assert float(words.split("missing is ")[1].split(",")[0]) == pytest.approx(15.5, abs=3)


def test_a_shortage_cost_buys_protection_and_the_unserved_share_stands_beside_it():
    demand = np.random.default_rng(0).uniform(0.5, 1.5, (300, 2)) * [50, 25]
    result = histopt.solve(with_history(make_case([80], [50, 25]), demand), shortage_cost=5)
    assert result.protection.unserved_share == pytest.approx(1 / 3)


def test_the_cost_row_is_guarded_at_its_own_level():
    result = histopt.solve(SMALL, protection=0.8, cost_protection=0.9)
    percentiles = result.protection.cost_percentiles
    assert result.nominal_cost < percentiles["75"] < result.objective <= percentiles["99"] * 1.02


def test_periods_are_planned_one_by_one_and_the_horizons_scope_costs_more():
    each, whole = (
        histopt.solve(CASE, protection=0.8, periods=5, scope=scope) for scope in ("period", "horizon")
    )
    assert each.assignment["period"].unique().tolist() == ["601", "602", "603", "604", "605"]
    assert whole.nominal_cost > each.nominal_cost
    fresh = LAW.draw(20_000, np.random.default_rng(9))
    periods = [replace(whole, assignment=part) for _, part in whole.assignment.groupby("period")]
    assert np.prod([share_held(CASE, period, fresh) for period in periods]) >= 0.77


def test_a_ready_histogram_is_sampled_and_says_so():
    case = replace(CASE, history=None, demand=Demand(("1",), LAW.mean[None]))
    result = histopt.solve(case, histogram=TEN_PERCENT.assign(low=[-0.6, -0.2, 0.2], high=[-0.2, 0.2, 0.6]))
    assert result.protection.high >= 0.95
    assert any("independently" in note for note in result.notes)


def test_given_bands_and_edges_shape_the_measured_set():
    def ranges(**options):
        chosen = histopt.solve(SMALL, **options).set
        return (chosen["capacity"] or chosen["capacity_by_site"]["S1"])["ranges"]

    assert len(ranges(bands=3)) == 3
    assert list(ranges(edges=(0.3, 1.0))) == [1.0, 0.3]


def test_the_formula_gives_each_row_the_root_of_the_level():
    case = make_case([100] * 2, [1.0] * 50)
    result = histopt.solve(case, rule="formula", histogram=TEN_PERCENT, protection=(1 - 0.00109284) ** 2)
    for row in ("capacity", "cost"):
        assert result.set[row]["ranges"] == pytest.approx([0.10, 0.08])
        assert result.set[row]["budgets"] == pytest.approx([12.5, 12.5], abs=1e-4)
    assert result.objective == pytest.approx(50 + 12.5 * 0.18)
    assert result.protection.formula == pytest.approx(result.protection.target)


def test_the_formula_scales_each_customer_by_its_own_largest_deviation_from_its_mean():
    case = with_history(replace(make_case([200], [0, 0]), demand=None), [[8, 90], [9, 100], [13, 110]])
    result = histopt.solve(case, rule="formula")
    assert result.set["scale"] == {"c1": [3], "c2": [10]}
    assert result.sites[["peak_load", "peak_reserve"]].iloc[0].tolist() == pytest.approx([110, 13])
    with pytest.raises(histopt.InfeasibleError, match=r"(?s)does not fit.*123.*--rule measured"):
        histopt.solve(
            replace(case, network=replace(case.network, capacity=np.array([115.0]))), rule="formula"
        )


def test_the_formulas_plan_holds_on_scotlands_months(reference_data):
    case = histopt.read_case(reference_data / "cases" / "scotland")
    result = histopt.solve(case, protection=0.95, rule="formula", bands=2, gap=0.02)
    assert share_held(case, result, case.history.values) >= 0.95


def test_an_interrupt_returns_the_best_plan_so_far():
    calls = []

    def interrupt(best, bound):
        calls.append(best)
        if len(calls) == 2:
            raise KeyboardInterrupt

    result = histopt.solve(SMALL, progress=interrupt)
    assert (result.stopped_by, result.objective) == ("interrupt", pytest.approx(calls[1]))


def test_a_change_of_units_gives_the_same_plan():
    network = replace(
        SMALL.network, capacity=SMALL.network.capacity * 1e-6, unit_cost=SMALL.network.unit_cost * 1e6
    )
    scaled = with_history(replace(SMALL, network=network), SMALL.history.values * 1e-6)
    assert histopt.solve(scaled).objective == pytest.approx(histopt.solve(SMALL).objective)


def test_a_plan_that_the_kept_back_dates_refute_is_chosen_again():
    values = np.random.default_rng(0).uniform(9, 11, (400, 2))
    values[np.r_[70:100:2, 182:212:2]] += 3  # inside the first attempt's kept-back blocks
    result = histopt.solve(with_history(make_case([24, 24], [10, 10], fixed=[5, 6]), values))
    assert result.open_sites == ("A", "B")
    assert any("A first plan held on only" in note for note in result.notes)


def test_a_level_that_a_rule_keeps_out_of_reach_names_the_rule():
    case = replace(make_case([11, 11], [5, 5]), demand=None)
    values = 5 + np.random.default_rng(0).normal(size=(80, 2))
    with pytest.raises(histopt.NoPlanError, match="Raise --max-sites, add capacity"):
        histopt.solve(with_history(case, values), max_sites=1)


@pytest.mark.parametrize(("dates", "filled"), [(20, 5), (26, 6), (52, 13)])
def test_a_history_that_is_mostly_empty_rows_is_planned_from_the_rest(dates, filled):
    values = np.zeros((dates, 2))
    values[:filled] = [3, 4]
    case = with_history(replace(make_case([10], [3, 4], fixed=[1]), demand=None), values)
    assert histopt.solve(case, nominal=True).objective == pytest.approx(1 + 3 + 4)
    if filled < 6:
        with pytest.raises(histopt.InputError, match="has 5 dates before most customers fall silent"):
            histopt.solve(case)
    else:
        assert histopt.solve(case).objective == pytest.approx(1 + 3 + 4)
