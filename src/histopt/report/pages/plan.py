"""The report and the workbook of `solve`."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from histopt.io.results.record import ROUGH_GAP, SavedPlan, Workings
from histopt.io.results.tables import loads_table, sites_table
from histopt.network.features.sizes import sized_names
from histopt.network.problem import Problem
from histopt.network.protection.sizing import with_capacities
from histopt.report import formats
from histopt.report.figures import comparison
from histopt.report.page import Figure, Page, Section, Table
from histopt.report.pages import common, plan_facts
from histopt.report.pages.method import method
from histopt.report.pages.variation import variation
from histopt.words import at_most

WORKBOOK = "plan.xlsx"


def first_screen(plan: SavedPlan, problem: Problem) -> Page:
    return Page(
        kind="Network plan",
        headline=plan_facts.headline(plan, problem),
        lead=plan_facts.lead(plan, problem),
        facts=plan_facts.facts(plan, problem),
        warnings=list(plan_facts.warnings(plan, problem)),
        notes=plan.notes,
        command=plan.command,
    )


def plan_page(plan: SavedPlan, workings: Workings) -> Page:
    problem = workings.problem
    sites = sites_table(problem, workings.plan, workings.audit, plan.needed_capacity)
    sites = sites.sort_values("open", ascending=False, kind="stable")
    tables = [Table("Sites", sites, folded=True, rest=WORKBOOK)]
    if plan.needed_capacity:
        sized = sites.loc[sites["needed_capacity"].notna(), ["site", "peak_load", "needed_capacity"]]
        headings = {"peak_load": "Load at expected demand"}
        tables.insert(0, Table("Capacity needed on one date", sized, rest=WORKBOOK, headings=headings))
    if len(plan.unserved):
        unserved = plan.unserved.groupby("customer", as_index=False)[["demand", "cost"]].sum()
        unserved = unserved.sort_values("demand", ascending=False)
        tables.append(Table("Unserved demand, over all periods", unserved, rest=WORKBOOK))
    return replace(
        first_screen(plan, problem),
        periods=common.by_period(
            with_capacities(problem, plan.needed_capacity), workings.plan, workings.audit, tables
        ),
        sections=[
            *common.service_and_cost(problem, workings.plan, workings.audit, plan.service),
            *_protection_and_cost(plan, problem),
            *method(plan, workings),
            *variation(plan, workings),
        ],
    )


def plan_tables(plan: SavedPlan, workings: Workings) -> list[Table]:
    audited = (workings.problem, workings.plan, workings.audit)
    tables = [
        Table("Sites", sites_table(*audited, plan.needed_capacity)),
        Table("Assignment", plan.assignment),
        Table("Loads", loads_table(*audited)),
    ]
    if len(plan.unserved):
        tables.append(Table("Unserved", plan.unserved))
    tables += common.supply_tables(workings.problem, workings.audit)
    return [*tables, *common.rules_table(workings.problem, workings.audit), *_comparison_table(plan)]


def plan_figures(plan: SavedPlan) -> list[tuple[str, float, formats.Kind]]:
    found = plan.protection
    figures: list[tuple[str, float | None, formats.Kind]] = [
        ("Cost at expected demand", plan.nominal_cost, "amount"),
        ("Objective (worst-case cost)", plan.objective, "amount"),
        ("Proven lower bound", plan.bound, "amount"),
        ("Gap", plan.gap, "share"),
        ("Protection asked for", found.target if found else None, "protection"),
        ("Protection measured", found.measured if found else None, "protection"),
    ]
    if service := plan.service:
        figures += [
            ("Mean distance", service.mean_distance, "amount"),
            ("Longest distance", service.max_distance, "amount"),
        ]
        figures += [
            (f"Demand within {service.length(each.distance)}", each.share, "share") for each in service.within
        ]
    return [(label, value, kind) for label, value, kind in figures if value is not None]


def _protection_and_cost(plan: SavedPlan, problem: Problem) -> list[Section]:
    figures = list(_comparisons(plan, len(problem.demand.periods)))
    if not figures:
        return []
    text = common.NOMINAL_PLAN if plan.nominal_plan else ""
    if plan.nominal_plan and (gap := plan.nominal_plan.gap or 0) > ROUGH_GAP:
        text += f" The search for it was brief, and the best one may be up to {at_most(gap)} cheaper."
    return [Section("Protection and cost", text, figures, _comparison_table(plan))]


def _comparisons(plan: SavedPlan, periods: int) -> Iterator[Figure]:
    found, nominal = plan.protection, plan.nominal_plan
    if found is not None and found.measured is not None:
        yield comparison.protection_figure(found, nominal.protection if nominal else None)
    elif nominal is not None and nominal.periods_at_risk is not None:
        yield comparison.safe_periods_figure(periods, nominal.periods_at_risk)
    if nominal is not None:
        yield comparison.cost_figure(plan.nominal_cost, nominal.cost)
    if found is not None and found.cost_percentiles:
        yield comparison.cost_spread_figure(found.cost_percentiles)


def _comparison_table(plan: SavedPlan) -> list[Table]:
    nominal, found = plan.nominal_plan, plan.protection
    if nominal is None:
        return []
    numbers = {
        "sites": [None if nominal.open_sites is None else len(nominal.open_sites), len(plan.open_sites)],
        "cost": [nominal.cost, plan.nominal_cost],
        "extra_cost": [None, plan_facts.extra_cost(plan)],
        "protection": [nominal.protection, found.measured if found else None],
    }
    frame = pd.DataFrame(numbers, dtype=float).dropna(axis="columns", how="all")
    frame.insert(0, "plan", ["Nominal plan", "This plan"])
    frame["open_sites"] = [
        "; ".join(sized_names(each.open_sites or (), each.sizes)) for each in (nominal, plan)
    ]
    return [Table("Comparison", frame, folded=True)]
