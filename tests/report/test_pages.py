"""What a page says, for results whose figures are known by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import histopt
from histopt.api import study
from histopt.io.results.record import NominalPlan
from histopt.network.protection.promise import Protection
from histopt.report import formats
from histopt.report.documents import plan_report
from histopt.report.figures import network
from histopt.report.pages import common
from histopt.report.pages.evaluation import evaluation_page
from histopt.report.pages.plan import plan_page
from histopt.uncertainty.bands import Histogram
from histopt.uncertainty.history import History
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import make_case
from tests.report.cases import renamed, result_for, simple_result, write_british_case

RESERVE = [Multirange((0.1, 0.05), (1, 4))]


def page_of(result, **changes):
    return plan_page(replace(result, **changes), result._workings)


def said(page, name):
    (fact,) = (fact for fact in page.facts if fact.name == name)
    return " ".join([fact.answer, *fact.details])


def figures_of(page):
    sections = [*page.periods.sections, *page.sections]
    return {figure.name: figure for section in sections for figure in section.figures}


def measured(share, low, high, dates=200):
    return Protection(0.95, share, low, high, formula=0.999, basis="200 dates", dates=dates)


def test_a_nominal_plan_claims_no_protection():
    page = page_of(simple_result(bound=1000))
    assert page.headline == "Open 2 of 3 sites"
    assert said(page, "cost").startswith("1,000 At expected demand: 950 fixed, 50 for serving.")
    assert said(page, "buys").startswith("No reserve")
    assert "was not measured" in said(page, "sure")
    assert not page.warnings


@pytest.mark.parametrize(
    ("bound", "claim"),
    [
        (1000, "Cost is optimal Proven: no plan under the same rules is cheaper."),
        (987.69, "Cost within 1.24% Proven: no plan under the same rules is more than 1.24% cheaper."),
        (0, "Not proven The search ended before"),
    ],
)
def test_the_gap_is_never_understated(bound, claim):
    assert said(page_of(simple_result(bound=bound)), "sure").startswith(claim)


def test_protection_is_never_overstated_and_stands_beside_the_nominal_plans():
    result = simple_result(sets=RESERVE)
    page = page_of(result, protection=measured(0.9996, 0.98, 1), nominal_plan=NominalPlan(800, 0.5))
    assert said(page, "buys").startswith("99.9% ")
    assert "against 50% for the nominal plan. It costs 25.0% more than" in said(page, "buys")
    assert "too short" not in said(page, "sure")
    assert not page.warnings


def test_a_roughly_solved_nominal_plan_does_not_make_protection_look_free():
    page = page_of(simple_result(sets=RESERVE), nominal_plan=NominalPlan(1250, gap=0.36))  # its bound is 800
    assert "at most 25% more than the best nominal plan" in page.lead
    assert "up to 36% cheaper" in page.sections[1].text


@pytest.mark.parametrize(("high", "verdict"), [(0.99, "Chance may explain"), (0.94, "too far short")])
def test_a_missed_level_is_on_the_first_screen(high, verdict):
    page = page_of(simple_result(sets=RESERVE), protection=measured(0.9, 0.6, high, dates=10))
    assert "90%, is below the 95%" in page.warnings[0]
    assert verdict in page.warnings[0]
    assert "too short to confirm 95%" in said(page, "sure")


def test_stated_ranges_are_put_in_words_and_the_formula_is_called_an_estimate():
    protection = Protection(None, None, None, None, formula=0.75)
    page = page_of(simple_result(sets=RESERVE), options={"ranges": [0.1, 0.05]}, protection=protection)
    assert "any 1 of its customers to ask for 10% more and another 1 for 5% more" in said(page, "buys")
    assert "75%, but only as an estimate" in said(page, "sure")


def test_a_set_with_no_budget_is_no_reserve():
    assert said(page_of(simple_result(sets=[Multirange((0.1,), (0,))])), "buys").startswith("No reserve")


def test_unserved_demand_and_an_interruption_are_on_the_first_screen():
    result = result_for(
        make_case([30], [30, 10]), [1], [(0, 0, 0), (0, 1, 1)], stopped_by="interrupt", shortage_cost=7
    )
    interrupted, unserved = page_of(result).warnings
    assert "interrupted" in interrupted
    assert "10 units unserved, 25.0% of expected demand" in unserved


def test_a_plan_that_opens_nothing():
    result = result_for(make_case([5, 5], [0, 0], fixed=[1, 2]), [0, 0], [])
    assert "<h1>Open no site</h1>" in plan_report(result, result._workings)


def test_a_plan_that_fails_the_audit_leads_with_its_faults():
    case = make_case([5, 5], [4, 4], cost=[[1, np.inf], [1, 1]])
    page = evaluation_page(histopt.evaluate(case, pd.DataFrame({"customer": ["c1", "c2"], "site": "A"})))
    assert page.headline == "The plan fails the audit"
    assert any("over its capacity of 5" in warning for warning in page.warnings)
    assert said(page, "cost").startswith("Unknown")
    assert said(page, "buys").startswith("Not measured")


def test_the_histogram_shows_how_much_of_the_history_lies_beyond_stated_ranges():
    result = simple_result(sets=RESERVE)
    past = np.array([[10, 20]]) * np.array([[0.96], [1.04], [0.92], [1.3]])
    case = replace(result._workings.case, history=History(("1", "2", "3", "4"), past))
    page = plan_page(replace(result, options={"ranges": [0.1, 0.05]}), replace(result._workings, case=case))
    assert [key.label for key in figures_of(page)["histogram"].keys] == [
        "Band 1: up to ±5.0%, 50.0% of deviations",
        "Band 2: up to ±10.0%, 25.0% of deviations",
        "Beyond the last edge, 25.0%",
    ]


def test_a_ready_histogram_is_drawn_and_its_independence_is_owned_up_to():
    result = replace(
        simple_result(sets=RESERVE), options={"histogram": "h.csv"}, protection=measured(1, 0.99, 1)
    )
    page = plan_page(result, replace(result._workings, histogram=Histogram((-0.1, 0), (0, 0.2), (3, 1))))
    assert figures_of(page)["histogram"].traces[0]["y"].tolist() == [0.75, 0.25]
    assert "may be lower" in said(page, "sure")


def test_a_plan_too_large_to_draw_says_what_it_leaves_out(monkeypatch):
    monkeypatch.setattr(network, "MOST_CUSTOMERS", 2)
    monkeypatch.setattr(common, "MOST_VALUES", 40)
    case = make_case([99], np.outer(range(1, 10), [1, 3, 2]))
    page = page_of(result_for(case, [1], [(period, each, 0) for period in range(9) for each in range(3)]))
    assert page.periods.labels == ["1", "5", "9"]
    assert page.periods.flows["customers"] == ["c2", "c3"]
    assert page.periods.flows["periods"][1]["demand"].tolist() == [15, 10]
    assert "3 of the 9 periods" in page.periods.sections[0].text
    assert "2 largest of 3 customers" in figures_of(page)["matrix"].caption


def test_a_plan_of_the_papers_largest_size_makes_a_page_under_10_mb():
    demand = np.random.default_rng(0).uniform(10, 4000, (30, 150))
    case = make_case([1e5] * 75, demand)
    case = renamed(case, sites=tuple(f"S{site}" for site in range(75)))
    flows = [(period, each, (each + period) % 75) for period in range(30) for each in range(150)]
    result = result_for(case, [1] * 75, flows, sets=RESERVE)
    assert len(plan_report(result, result._workings).encode()) < 10e6


def test_plotly_knows_every_setting_of_a_plans_figures():
    """In a browser it would pass over a misspelt one in silence."""
    result = result_for(make_case([9], [[1], [2]]), [1], [(0, 0, 0), (1, 0, 0)], sets=RESERVE)
    protection = replace(measured(0.9, 0.8, 0.97), cost_percentiles={"5": 1.0, "95": 3.0})
    page = page_of(result, protection=protection, nominal_plan=NominalPlan(2, 0.5), options={"ranges": [0.1]})
    assert len(figures_of(page)) == 8
    for figure in figures_of(page).values():
        go.Figure(figure.traces, figure.layout)


def test_a_fault_in_the_report_costs_no_figures_and_leaves_no_stale_page(tmp_path, monkeypatch):
    case, out = write_british_case(tmp_path / "case"), tmp_path / "out"
    histopt.histogram(case, out=out)
    assert (out / "report.html").exists()
    monkeypatch.setattr(study, "findings_report", lambda found: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        histopt.histogram(case, out=out, bands=4)
    assert len(pd.read_csv(out / "bands.csv")) == 4
    assert not (out / "report.html").exists()


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([1200, 30], ["1,200", "30"]),
        ([12.345, 20.0], ["12.3", "20.0"]),
        ([1.234e-6, 0], ["0.00000123", "0.00000000"]),
    ],
)
def test_a_column_keeps_its_digits_in_any_unit(values, cells):
    column = pd.Series(values, name="load")
    assert list(map(formats.cell_writer(column), column)) == cells


def test_a_small_change_does_not_read_as_none():
    assert [formats.change(share) for share in (0.0002, -0.031, 0, -1e-15)] == [
        "+0.02%",
        "−3.1%",
        "0.0%",
        "0.0%",
    ]
