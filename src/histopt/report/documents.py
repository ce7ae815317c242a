"""The files for people, from the results that they show."""

import re
from pathlib import Path

from histopt.io.results.comparison import Comparison
from histopt.io.results.record import SavedPlan, Workings
from histopt.network.protection.studies.backtest import Backtest
from histopt.network.protection.studies.base import StudyResult
from histopt.network.protection.studies.evaluation import Evaluation
from histopt.network.protection.studies.frontier import Frontier
from histopt.network.protection.studies.spread import Spread
from histopt.report.html import page_html
from histopt.report.pages import comparison
from histopt.report.pages.backtest import backtest_page
from histopt.report.pages.comparison_tables import comparison_tables
from histopt.report.pages.evaluation import evaluation_page
from histopt.report.pages.frontier import frontier_page
from histopt.report.pages.plan import first_screen, plan_figures, plan_page, plan_tables
from histopt.report.pages.spread import spread_page
from histopt.report.workbook import workbook_bytes

REPORT = "report.html"
_AUTHOR = re.compile(rb'<meta name="histopt-command" content="([a-z]+)">')


def aside_name(command: str) -> str:
    return f"report-{command}.html"


def set_aside(folder: Path, command: str) -> dict[str, bytes]:
    """The folder's report under another name, if a different command wrote it."""
    try:
        earlier = (folder / REPORT).read_bytes()
    except OSError:
        return {}
    author = _AUTHOR.search(earlier)
    if author is None or author[1].decode() == command:
        return {}
    return {aside_name(author[1].decode()): earlier}


def plan_report(plan: SavedPlan, workings: Workings) -> str:
    return page_html(plan_page(plan, workings), "solve")


def plan_workbook(plan: SavedPlan, workings: Workings) -> bytes:
    summary = first_screen(plan, workings.problem)
    return workbook_bytes(summary, plan_figures(plan), plan_tables(plan, workings))


def comparison_documents(found: Comparison) -> dict[str, str | bytes]:
    page = comparison.comparison_page(found)
    workbook = workbook_bytes(page, [], comparison_tables(found))
    return {REPORT: page_html(page, "compare"), comparison.WORKBOOK: workbook}


def findings_report(found: StudyResult) -> str:
    match found:
        case Evaluation():
            return page_html(evaluation_page(found), "evaluate")
        case Frontier():
            return page_html(frontier_page(found), "frontier")
        case Backtest():
            return page_html(backtest_page(found), "backtest")
        case Spread():
            return page_html(spread_page(found), "histogram")
    raise TypeError(f"There is no report for {type(found).__name__}.")
