"""What a plan from a history says first, and how it shows its method."""

import json

import numpy as np
import pytest

import histopt
from histopt.report.pages.plan import plan_page
from tests.io.cases.test_order_logs import kinds, log_of, months, read, seasonal, tables


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    values, out = seasonal(37), tmp_path_factory.mktemp("results")
    values[-1] *= 0.3
    result = histopt.solve(
        histopt.read_case(**tables(log_of(values, months(37)), (500, 900), (10, 90))), horizon=12, out=out
    )
    return result, plan_page(result, result._workings), out


def test_warnings_come_first_everywhere_and_are_stored(solved):
    result, page, out = solved
    stored = json.loads((out / "plan.json").read_text())
    assert result.warnings[0].kind == "unfinished_date"
    assert stored["warnings"] == list(result.warnings) == list(histopt.read_plan(out).warnings)
    assert set(result.warnings) <= set(page.warnings) - set(page.notes)
    assert set(stored["warnings"]) < set(stored["notes"])


def test_a_few_dates_make_no_headline_of_100_percent(solved):
    result, page, _ = solved
    assert result.protection.measured == 1
    (buys,) = (fact.answer for fact in page.facts if fact.name == "buys")
    assert buys.endswith("% to 100%")
    assert f"Protection (asked: 95%): {buys} of the coming dates" in str(result)
    assert " a month at expected demand" in page.lead


def test_the_report_draws_the_forecast_and_the_ranges_that_the_plan_keeps(solved):
    result, page, _ = solved
    figures = {figure.name: figure for section in page.sections for figure in section.figures}
    assert "histogram" not in figures
    history, *_, path = figures["forecast"].traces
    assert history["y"] == pytest.approx(seasonal(37)[:36].sum(axis=1))
    assert np.mean(path["y"]) == pytest.approx(result.costs.serving)
    assert 0.98 < sum(figures["errors"].traces[0]["y"]) <= 1 + 1e-9
    # One site serves four like customers, so its reserve lies between the narrowest range and the widest.
    rises, share = figures["ranges"].traces[0]["x"], result.loads["reserve"][0] / result.loads["load"][0]
    assert 0.9 * min(rises) / 4 <= share <= 1.1 * max(rises)


@pytest.mark.parametrize(("size", "is_warned"), [(1, True), (0.02, False)])
def test_a_lost_customer_with_a_real_share_is_a_warning(size, is_warned):
    values = seasonal(36) * [size, 1, 1, 1]
    values[-5:, 0] = 0
    found = histopt.solve(read(log_of(values, months(36))), nominal=True)
    assert "history_lost" in kinds(found.notes)
    assert ("history_lost" in kinds(found.warnings)) == is_warned


@pytest.mark.parametrize(("level", "warnings"), [(0.55, ["forecast_far_from_history"]), (1, [])])
def test_a_forecast_far_from_the_last_year_is_a_warning(level, warnings):
    values = np.random.default_rng(0).normal(100, 2, (48, 4))
    values[-4:] *= level
    assert kinds(histopt.solve(read(log_of(values, months(48))), nominal=True).warnings) == warnings
