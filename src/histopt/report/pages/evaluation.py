"""The report of `evaluate`."""

import math

from histopt.network.features.sizes import sized_names
from histopt.network.protection.promise import unit_of
from histopt.network.protection.studies.evaluation import Evaluation
from histopt.report import formats
from histopt.report.figures import comparison
from histopt.report.page import Fact, Page, Section, Table
from histopt.report.pages import common
from histopt.words import amount, counted, percent


def evaluation_page(found: Evaluation) -> Page:
    protection = found.protection
    headline, lead = "The plan passes the audit", "It keeps every rule at expected demand."
    if not found.passed:
        headline, lead = "The plan fails the audit", "It breaks the rules that are listed here."
    elif protection.measured is not None:
        headline = f"The plan holds on {protection.headline} of {unit_of(protection.scope)}"
        lead = "It passes the audit at expected demand, and was then tested against demand that varies."
    warnings = list(found.faults)
    if protection.unserved_share:
        warnings.append(
            f"The plan leaves {formats.percentage(protection.unserved_share)} of expected demand unserved."
        )
    return Page(
        kind="Evaluation of a plan",
        headline=headline,
        lead=lead,
        facts=[
            common.sites_fact(sized_names(found.open_sites, found.sizes), question="What it opens"),
            _cost(found),
            *_protection(found),
        ],
        warnings=warnings,
        periods=common.by_period(found._problem, found._plan, found._audit),
        sections=[
            *common.service_and_cost(found._problem, found._plan, found._audit, found.service),
            *_risks(found),
        ],
        notes=found.notes,
        command=found.command,
    )


def _cost(found: Evaluation) -> Fact:
    if not math.isfinite(found.nominal_cost):
        return Fact(
            "cost",
            "What it costs",
            "Unknown",
            ["It serves a customer from a site for which no cost is given."],
        )
    span = common.cost_span(len(found._problem.demand.periods), found._problem.rules.fixed_per_period)
    details = [f"At expected demand. {span}"]
    if found.objective > found.nominal_cost:
        details.append(f"In the worst case allowed for, {amount(found.objective)}.")
    return Fact("cost", "What it costs", amount(found.nominal_cost), details)


def _protection(found: Evaluation) -> list[Fact]:
    protection = found.protection
    if protection.measured is None or protection.low is None or protection.high is None:
        details = ["That takes a longer history of demand, or a histogram."]
        details += common.formula_estimate(protection)
        return [Fact("buys", "How well it holds", "Not measured", details)]
    details = common.what_was_measured(protection.scope) + [common.SIZED] * bool(found.needed_capacity)
    if found.shortfall_when_broken:
        short = formats.quantity(found.shortfall_when_broken)
        details.append(f"On a date that fails, {short} units are short on average.")
    past = common.sampling_caveat(found.options)
    if found.held_in_history is not None:
        held = percent(found.held_in_history)
        past.append(f"It would have held on {held} of the past dates as they were.")
    return [
        Fact("buys", "How well it holds", protection.headline, details),
        common.sureness_fact(protection, past),
    ]


def _risks(found: Evaluation) -> list[Section]:
    risk, figures = found.site_risk, []
    if risk.empty:
        return []
    text = "A site's worst case is its load with all its reserve taken up."
    if risk["break_chance"].notna().any():
        figures.append(comparison.risk_figure(risk))
        broken = int((risk["break_chance"] > 0).sum())
        text = f"Of {counted(len(risk), 'open site')}, {broken:,} overflowed in at least one test."
    if found.protection.cost_percentiles and math.isfinite(found.nominal_cost):
        figures.append(comparison.cost_spread_figure(found.protection.cost_percentiles))
    unused = ["peak_reserve", "breaks_first", *["worst_period"] * (len(found._problem.demand.periods) == 1)]
    shown = risk.drop(columns=unused).dropna(axis="columns", how="all")
    table = Table("The worst case of each site", shown.loc[:, (shown != "").any()], rest="site_risk.csv")
    return [Section("Where it breaks first", text, figures, [table])]
