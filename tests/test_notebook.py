"""What a notebook shows for each kind of record."""

from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd

import histopt
from histopt.io.results.schema import plan_json
from histopt.notebook import card
from tests.report.cases import simple_result, write_british_case


def test_a_card_keeps_names_as_text_and_stays_short():
    table = pd.DataFrame({"site": ["<i>x</i>"] * 5000, "load": np.full(5000, 1234567.0)})
    html = card(["<b>Open</b>", "a & b"], {"sites": table, "_hidden": table, "gap": 0.1})
    assert "<b>" not in html and "<i>" not in html
    assert all(
        text in unescape(html) for text in ("<b>Open</b>", "a & b", "<i>x</i>", "1,234,567", "5,000 rows")
    )
    assert html.count("<table") == 1
    assert len(html) < 10_000


def test_a_result_and_its_saved_plan_show_the_summary_and_the_tables(tmp_path):
    result = replace(simple_result(), notes=("One row was dropped.",))
    (tmp_path / "plan.json").write_text(plan_json(result))
    for record in (result, histopt.read_plan(tmp_path / "plan.json")):
        html = record._repr_html_()
        assert all(text in html for text in ("Open 2 sites: A and B.", "One row was dropped.", ".assignment"))
    assert ".sites" in result._repr_html_()


def test_cases_checks_and_findings(tmp_path):
    case = write_british_case(tmp_path / "case")
    assert "A case of 3 sites and 6 customers." in histopt.read_case(case)._repr_html_()
    assert "No faults." in histopt.check(case)._repr_html_()
    assert "nowhere" in histopt.check(tmp_path / "nowhere")._repr_html_()
    html = histopt.histogram(case)._repr_html_()
    assert "Deviations of 6 customers on 80 dates" in html
    assert "capacity budget" not in html  # the terminal's table gives way to the real one
    assert "<th>capacity_budget</th>" in html


def test_the_solution_of_a_model(tmp_path):
    (tmp_path / "model.lp").write_text("Maximize\n gain: 3 x\nSubject To\n room: 1 x <= 10\nEnd\n")
    table = pd.DataFrame({"row": ["room"], "column": ["x"], "deviation": [0.25]})
    html = histopt.robustify(tmp_path / "model.lp", table)._repr_html_()
    assert "Worst-case objective: 24 " in html
    assert "<td>8</td>" in html
