"""What several reports say alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from histopt.calibration.estimate import confirmable
from histopt.io.results.tables import costs_of
from histopt.network.audit import Audit
from histopt.network.facilities import ONE_PRODUCT
from histopt.network.inbound.tables import inbound_table, plants_table
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection.promise import Protection, unit_of
from histopt.network.reach import Service, reach_of, service_reached
from histopt.report import formats
from histopt.report.figures.loads import load_figures
from histopt.report.figures.network import MOST_CUSTOMERS, flows_of, network_figure
from histopt.report.figures.plants import plants_figure
from histopt.report.figures.service import kinds_figure, reach_figure
from histopt.report.page import Fact, Periods, Section, Table
from histopt.words import counted, exact_percent, percent

MOST_VALUES = 200_000  # flows and loads, of all the periods together; some 3 MB
NOMINAL_PLAN = "The nominal plan is the cheapest found when demand is taken to be exactly as expected."
PARTLY_SERVED = "Some plans leave demand unserved. Protection covers only the demand that a plan serves."
SIZED = "A site without a limit is tested at the capacity that it needs. Those capacities hold together."
NOMINAL_SUPPLY = "Supply is planned at expected demand, with no reserve. Protection covers only the sites."
INTERRUPTED = "The run was interrupted, so this is only what it had found by then."


def holding(share: float, scope: str) -> str:
    return f"{percent(share)} of {unit_of(scope)}"


def what_was_measured(scope: str, nominal: float | None = None) -> list[str]:
    against = "" if nominal is None else f", against {percent(nominal)} for the nominal plan"
    horizon = ["A horizon is all the dates that a plan covers."] if scope == "horizon" else []
    return [f"The share of {unit_of(scope)} on which no site overflows{against}.", *horizon]


def sampling_caveat(options: Mapping[str, Any]) -> list[str]:
    caveat = "Real customers move together, unlike these draws, so the real share may be lower."
    return [caveat] if "histogram" in options else []


def dearer(extra: float) -> str:
    """As in "costs ... the nominal plan"."""
    if abs(extra) <= 1e-9:
        return "the same as"
    return f"{formats.percentage(abs(extra))} {'more' if extra > 0 else 'less'} than"


def sites_fact(names: Sequence[str], details: Iterable[str] = (), question: str = "What to open") -> Fact:
    return Fact("open", question, counted(len(names), "site"), list(details), names)


def interval_fact(low: float, high: float, basis: str, more: Iterable[str] = ()) -> Fact:
    answer = f"{percent(low)} to {percent(high)}"
    details = [f"The range for that share, with 95% confidence. Measured on {basis}.", *more]
    return Fact("sure", "How sure that is", answer, details)


def sureness_fact(found: Protection, more: Iterable[str] = ()) -> Fact:
    """Beside `found.headline`, which is itself the interval if that is wide."""
    assert found.measured is not None and found.low is not None and found.high is not None
    if not found.is_rough:
        return interval_fact(found.low, found.high, found.basis, more)
    words = f"That range has 95% confidence. It held on {percent(found.measured)} of the test: {found.basis}."
    return Fact("sure", "How sure that is", "A rough figure", [words, *more])


def formula_estimate(found: Protection | None) -> list[str]:
    if found is None or found.formula is None:
        return []
    return [f"A formula puts the protection at {percent(found.formula)}, but only as an estimate."]


def below_target(target: float, measured: float, high: float) -> list[str]:
    if measured >= target - 1e-9:
        return []
    miss = f"The measured protection, {percent(measured)}, is below the {exact_percent(target)} asked for."
    if high < target:
        return [f"{miss} That is too far short to be chance."]
    return [f"{miss} Chance may explain that: the test is too small to tell."]


def too_short(found: Protection) -> list[str]:
    if found.target is None or found.dates is None or confirmable(found.dates) >= found.target:
        return []
    return [f"The history is too short to confirm {exact_percent(found.target)}."]


def cost_span(periods: int, fixed_per_period: bool) -> str:
    if periods == 1:
        return "Fixed costs once, and serving for one period."
    paid = "in every period" if fixed_per_period else "once"
    return f"Fixed costs {paid}, and serving for {periods:,} periods."


def service_and_cost(problem: Problem, plan: Plan, audit: Audit, service: Service | None) -> list[Section]:
    reach, is_priced = reach_of(problem, plan), math.isfinite(audit.objective)
    figures = (
        [reach_figure({"": reach}, service, is_priced, service_reached(problem, audit))]
        if reach and service
        else []
    )
    title = "Service and cost" if figures else "Cost"
    figures += [kinds_figure(costs_of(problem, plan, audit), bool(figures))] if is_priced else []
    return [Section(title, "", figures, rules_table(problem, audit))] if figures else []


def rules_table(problem: Problem, audit: Audit) -> list[Table]:
    rules = pd.DataFrame(service_reached(problem, audit)).rename(columns={"reached": "reached_share"})
    worst = ", in the worst period" * (len(problem.demand.periods) > 1)
    unit = f", {problem.network.distance_unit}" if problem.network.distance_unit else ""
    headings = {"distance": f"Within{unit}", "share": "The rule asks for", "reached_share": f"Reached{worst}"}
    return [Table("Service rules", rules, headings=headings)] if len(rules) else []


def supply_tables(problem: Problem, audit: Audit) -> list[Table]:
    if (plants := problem.network.plants) is None:
        return []
    unused = ["product"] * (plants.products == (ONE_PRODUCT,))
    headings = {"quantity": "Made in all", "peak_quantity": "Most in one period"}
    made = plants_table(problem, audit).drop(columns=unused + ["peak_quantity"] * (len(audit.load) == 1))
    return [
        Table("Plants", made, headings=headings),
        Table("Inbound flows", inbound_table(problem, audit).drop(columns=unused)),
    ]


def by_period(problem: Problem, plan: Plan, audit: Audit, tables: Sequence[Table] = ()) -> Periods:
    """The map and the loads. A plan too large for a page shows evenly spaced periods."""
    labels, network = problem.demand.periods, problem.network
    each = len(plan.share) / len(labels) * min(1, MOST_CUSTOMERS / len(network.customers))
    each += 3 * min(int(plan.is_open.sum()), 80) + 10
    each += 0 if audit.supplied is None else np.count_nonzero(audit.supplied.flow) / len(labels)
    periods = np.unique(
        np.linspace(0, len(labels) - 1, min(len(labels), int(MOST_VALUES / each) + 1)).round()
    ).astype(np.int64)
    flows = flows_of(problem, plan, audit, periods)
    text = ""
    if len(periods) < len(labels):
        text = f"The charts show {len(periods):,} of the {len(labels):,} periods, evenly spaced."
    reserve = "A site's reserve is the room that it keeps for demand above what is expected."
    sections = [
        Section("The network", text, [network_figure(network, plan, flows)]),
        Section(
            "How full the sites are",
            reserve * bool(audit.reserve.any()),
            load_figures(problem.sized(plan), plan, audit, periods),
            tables,
        ),
    ]
    if network.plants is not None and network.plants.capacity.any():
        figure = plants_figure(network.plants, audit, periods)
        shown = [replace(table, folded=True) for table in supply_tables(problem, audit)]
        sections.append(Section("The plants", NOMINAL_SUPPLY, [figure], shown))
    return Periods([labels[period] for period in periods], sections, flows)
