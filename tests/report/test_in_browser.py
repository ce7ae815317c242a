"""Each kind of report in Chromium. `open_report` also fails a test on any request or console message."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import histopt
from histopt.network.case import Demand, Geography
from histopt.report.documents import plan_report
from tests.api.compare.studies import STUDY, write_study
from tests.hand_made import make_case
from tests.report.cases import AWKWARD_NAMES, renamed, result_for, write_british_case
from tests.two_tiers import two_tier_case, two_tiers


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_british_case(tmp_path_factory.mktemp("report") / "case")


@pytest.fixture(scope="module")
def solved(case):
    histopt.solve(case, out=case.parent / "solved", periods=3, protection=0.9, threads=1)
    return case.parent / "solved"


def saved(folder, name):
    return json.loads((folder / name).read_text())


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*\.?\d*", text)]


def answer(page, fact):
    return numbers(page.inner_text(f"#{fact} .answer"))


def as_percent(*shares):
    return pytest.approx([100 * share for share in shares], abs=0.1)


def trace(page, figure, name):
    find = "(chart, name) => JSON.stringify(chart.data.find((trace) => trace.name === name))"
    return json.loads(page.eval_on_selector(f"#{figure}", find, name))


def assert_drawn(page, *figures):
    assert page.eval_on_selector_all(".chart", "charts => charts.map((chart) => chart.id)") == list(figures)
    for figure in figures:
        assert page.locator(f"#{figure} .cartesianlayer :is(.point, .js-line, image)").count(), figure


def listed_flows(page):
    page.wait_for_selector("#flows tbody tr")
    cells = page.locator("#flows td").all_text_contents()
    return {(cells[at], cells[at + 1]): numbers(cells[at + 2])[0] for at in range(0, len(cells), 3)}


def test_the_first_screen_of_a_plan_has_the_numbers_of_plan_json(solved, open_report):
    page, plan = open_report(solved), saved(solved, "plan.json")
    protection, nominal = plan["protection"], plan["nominal_plan"]
    assert_drawn(
        page,
        "map",
        "loads",
        "use",
        "reach",
        "kinds",
        "protection",
        "costs",
        "cost-spread",
        "forecast",
        "errors",
        "total-errors",
        "ranges",
    )
    assert page.locator("#open li").all_inner_texts() == plan["open_sites"]
    assert answer(page, "cost") == pytest.approx([plan["nominal_cost"], 3], abs=0.5)  # for 3 periods
    assert protection["high"] - protection["low"] > 0.1  # so the interval is the answer
    assert answer(page, "buys") == as_percent(protection["low"], protection["high"])
    assert pytest.approx(100 * protection["measured"], abs=0.1) in numbers(page.inner_text("#sure"))
    extra = plan["nominal_cost"] / nominal["cost"] - 1
    assert extra > 0.01
    assert numbers(page.inner_text("#buys"))[2:4] == as_percent(nominal["protection"], extra)
    costs = [numbers(text)[0] for text in page.locator("#costs .bartext").all_text_contents()]
    assert costs == pytest.approx([nominal["cost"], plan["nominal_cost"]], abs=0.5)
    assert page.inner_text("#command") == plan["command"]
    facts = page.locator(".facts").bounding_box()
    assert facts["y"] + facts["height"] < 800
    assert len(trace(page, "map", "countries")["x"]) > 1000


def test_the_period_selector_moves_the_map_the_loads_and_the_list(solved, open_report):
    page, assignment = open_report(solved), pd.read_csv(solved / "assignment.csv")
    page.click("#flows summary")
    assert page.locator("#period option").all_inner_texts() == assignment["period"].unique().tolist()
    for period, flows in reversed(list(assignment.groupby("period"))):
        page.select_option("#period", period)
        expected = flows.set_index(["customer", "site"])["demand"].to_dict()
        assert listed_flows(page) == pytest.approx(expected, abs=0.51)
        loads = trace(page, "loads", "Load")
        assert dict(zip(loads["hovertext"], loads["x"], strict=True)) == pytest.approx(
            flows.groupby("site")["demand"].sum().to_dict(), abs=0.06
        )
        drawn = [
            re.match("<b>(.*)</b>.* from (.*)", text).groups()
            for text in trace(page, "map", "flows")["hovertext"]
        ]
        assert sorted(drawn) == sorted(expected)


def test_a_plan_fits_a_phone_and_its_map_keeps_its_zoom(solved, open_report):
    page = open_report(solved, width=360)
    page.eval_on_selector_all("details", "all => all.forEach((each) => (each.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    view = "document.getElementById('map').layout.xaxis.range"
    whole = page.evaluate(view)
    page.hover("#map")
    page.click("#map [data-title='Zoom in']")
    page.select_option("#period", index=1)
    assert np.ptp(page.evaluate(view)) == pytest.approx(np.ptp(whole) / 2)


@pytest.mark.parametrize("has_coordinates", [True, False])
def test_names_stay_text_and_flows_follow_the_period(tmp_path, open_report, has_coordinates):
    names, count = AWKWARD_NAMES, len(AWKWARD_NAMES)
    places = np.column_stack([np.arange(count) % 3, np.arange(count)]).astype(float)
    geography = Geography(places, places + 0.4, spherical=False) if has_coordinates else None
    case = renamed(
        make_case([9] * count, np.ones((2, count))), sites=names, customers=names, geography=geography
    )
    case = replace(case, demand=Demand(names[:2], np.array([[2.0] * count, [5.0] * count])), notes=names)
    # In the second period each customer moves on to the next site.
    flows = [(period, each, (each + period) % count) for period in (0, 1) for each in range(count)]
    result = result_for(case, [1] * count, flows)
    (tmp_path / "report.html").write_text(plan_report(result, result._workings), encoding="utf-8")

    page, network = open_report(tmp_path), "map" if has_coordinates else "matrix"
    assert_drawn(page, network, "loads", "use", "kinds")
    assert page.locator("main :is(img, b, a[href], script)").count() == 0
    assert page.locator("#open li").all_text_contents() == list(names)
    assert page.locator(".notes li").all_text_contents() == list(names)
    assert page.locator("#period option").all_text_contents() == list(names[:2])
    assert page.locator("#use .xtick").all_text_contents() == list(names[:2])
    labels = page.locator("#map .textpoint" if has_coordinates else "#matrix .ytick").all_text_contents()
    assert labels[2:] == list(names[2:])
    assert page.locator("#loads .ytick").all_text_contents()[1] == "</script><b>…d</b> &amp;"
    page.click("#flows summary")
    assert listed_flows(page) == {(name, name): 2 for name in names}
    page.click("#later")
    assert listed_flows(page) == dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), 5)
    assert trace(page, "loads", "Load")["x"] == [5] * count
    page.locator(f"#{network} .trace", has=page.locator(".point")).locator(".point").first.hover(force=True)
    assert page.text_content(f"#{network} .hovertext") == f"{names[0]}5 from {names[1]}"


def test_an_evaluation(case, tmp_path, open_report):
    plan = pd.DataFrame(
        {
            "customer": ["York", "Hull", "Derby", "Bath", "Exeter", "Oxford"],
            "site": ["Leeds"] * 3 + ["Bristol"] * 3,
        }
    )
    histopt.evaluate(case, plan, out=tmp_path)
    page, found = open_report(tmp_path), saved(tmp_path, "evaluation.json")
    assert_drawn(page, "map", "loads", "reach", "kinds", "risk", "cost-spread")
    assert page.locator("#period").count() == 0
    assert answer(page, "cost") == pytest.approx([found["nominal_cost"]], abs=0.5)
    protection = found["protection"]
    assert protection["high"] - protection["low"] > 0.1  # so the interval is the answer
    assert answer(page, "buys") == as_percent(protection["low"], protection["high"])
    assert pytest.approx(100 * protection["measured"], abs=0.1) in numbers(page.inner_text("#sure"))
    chances = [numbers(text)[0] for text in page.locator("#risk .bartext").all_text_contents()]
    assert chances == as_percent(*(site["break_chance"] for site in found["site_risk"]))


def test_a_comparison_has_the_costs_worked_out_by_hand_and_fits_a_phone(tmp_path, open_report):
    name = "<img src=x onerror=alert(1)>"
    study = write_study(tmp_path, STUDY.replace("scenarios.growth", f'scenarios."{name}"'))
    histopt.compare(study, site_counts=[1, 2, 3], out=tmp_path / "out", threads=1)
    page, maps = open_report(tmp_path / "out"), [f"map-{number}" for number in range(1, 8)]
    assert_drawn(page, "kinds", "curve", "curve-distance", "reach", *maps)
    assert (answer(page, "baseline"), answer(page, "cheapest")) == ([800], [250])
    assert numbers(page.inner_text("h1")) == as_percent(550 / 800)
    assert answer(page, "moves") == as_percent(25 / 35)
    assert trace(page, "curve", "best")["y"] == [450, 250, 300]
    assert page.locator("#map-1 .textpoint").all_text_contents() == ["East"]
    assert "“impossible”" in page.inner_text("header")
    assert name in page.inner_text("figure:has(#map-4)")
    assert page.locator("main img").count() == 0

    page = open_report(tmp_path / "out", width=360)
    page.eval_on_selector_all("details", "all => all.forEach((each) => (each.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_frontier(case, tmp_path, open_report):
    histopt.frontier(case, out=tmp_path, levels=[0.9], threads=1)
    page, points = open_report(tmp_path), saved(tmp_path, "frontier.json")["points"]
    assert_drawn(page, "frontier")
    assert page.locator("#frontier .point").count() == sum(point["cost"] is not None for point in points)
    (ours,) = (point for point in points if point["method"] == "measured")
    assert numbers(page.inner_text("h1")) == as_percent(0.9, ours["extra_cost"])
    assert answer(page, "cost") == pytest.approx([ours["cost"]], abs=0.5)
    assert answer(page, "sure") == as_percent(ours["low"], ours["high"])
    assert trace(page, "frontier", "Measured rule")["y"] == [ours["protection"]]


def test_a_backtest(case, tmp_path, open_report):
    histopt.backtest(case, out=tmp_path, origins=2, protection=0.9, threads=1)
    page, found = open_report(tmp_path), saved(tmp_path, "backtest.json")
    assert_drawn(page, "delivered", "peak-use")
    assert numbers(page.inner_text("h1")) == as_percent(0.9, found["delivered"])
    assert answer(page, "cost") == as_percent(found["extra_cost"])
    for name, column in (("Protected plan", "delivered"), ("Nominal plan", "nominal_delivered")):
        assert trace(page, "delivered", name)["y"] == [origin[column] for origin in found["origins"]]


def test_a_histogram(case, tmp_path, open_report):
    histopt.histogram(case, out=tmp_path, bands=3)
    page, found = open_report(tmp_path), saved(tmp_path, "histogram.json")
    assert_drawn(page, "histogram", "totals")
    assert page.eval_on_selector("#histogram", "chart => chart.data[0].y") == [
        each["frequency"] for each in found["bins"]
    ]
    edges = [numbers(key)[1] for key in page.locator("figure:has(#histogram) .keys li").all_inner_texts()]
    assert edges == as_percent(*(band["high"] for band in found["bands"]))


def test_plants_sizes_and_service_rules_are_shown(tmp_path, open_report):
    header, *rows = two_tiers()["demand"]
    demand = [["period", *header], *([1, *row] for row in rows), [2, "a", "Tea", 15], [2, "b", "Tea", 5]]
    histopt.solve(two_tier_case({"demand": demand}), service="90%:5", out=tmp_path)
    page = open_report(tmp_path)
    assert "A (large)" in page.inner_text("#open")
    assert "Supply is planned at expected demand" in page.inner_text("body")
    assert trace(page, "loads", "Capacity")["x"] == [200, 100]
    assert (trace(page, "reach", "rules")["x"], trace(page, "reach", "rules")["y"]) == ([5], [0.9])
    assert trace(page, "plants", "Makes")["x"] == [40, 20, 30]
    assert trace(page, "map", "plants")["hovertext"][0] == "<b>Perth</b>, plant<br>60 to A"
    assert trace(page, "map", "inbound")["y"][:2] == [4, 0]
    page.click("#later")
    page.wait_for_function("document.getElementById('plants').data[0].x[0] === 15")
    assert trace(page, "map", "plants")["hovertext"][1] == "<b>Quito</b>, plant<br>5 to B"
