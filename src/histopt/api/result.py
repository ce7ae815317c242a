"""What `solve` returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from histopt.api.options import Options
from histopt.io.results.record import SavedPlan, Workings
from histopt.io.results.tables import costs_of, flow_tables, loads_table, sites_table
from histopt.io.results.writing import plain
from histopt.messages import as_notes
from histopt.network.audit import audit_or_raise, checked_bound
from histopt.network.case import Case
from histopt.network.inbound.tables import inbound_table
from histopt.network.plan import OPTIMAL_GAP, Outcome, relative_gap
from histopt.network.problem import Problem
from histopt.network.protection.sizing import Needed
from histopt.network.reach import service_of, service_reached
from histopt.uncertainty.sets.catalogue import describe
from histopt.version import VERSION
from histopt.words import command_line


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(SavedPlan):
    """An audited plan: every field of plan.json, and its tables. `print` gives the summary."""

    sites: pd.DataFrame  # site, open, [size], capacity, fixed_cost, peak_load, peak_reserve
    loads: pd.DataFrame  # period, site, load, reserve, capacity
    _workings: Workings


def result_of(
    case: Case,
    options: Options,
    problem: Problem,
    outcome: Outcome,
    *,
    seconds: float,
    startup_seconds: float,
    notes: tuple[str, ...] = (),
) -> Result:
    """Audit the plan. Every cost in the result is the audit's, not the engine's."""
    plan = outcome.plan
    audit = audit_or_raise(problem, plan)
    bound = checked_bound(outcome.bound, audit.objective)
    gap = relative_gap(audit.objective, bound)
    assignment, unserved = flow_tables(problem, plan, audit)
    arguments = ["histopt", "solve", *case.origin.arguments, *options.arguments()]
    return Result(
        status="optimal" if gap <= OPTIMAL_GAP else "feasible",
        stopped_by=outcome.stopped_by,
        objective=audit.objective,
        bound=float(bound),
        gap=float(gap),
        nominal_cost=audit.nominal_cost,
        seconds=seconds,
        startup_seconds=startup_seconds,
        open_sites=problem.network.site_names(plan.is_open),
        date_span=case.history.cadence.unit
        if case.history and (case.fixed_per_date or not case.demand)
        else None,
        costs=costs_of(problem, plan, audit),
        service=service_of(problem, plan, options.within),
        notes=as_notes(case.notes + notes),
        version=VERSION,
        command=command_line(arguments) if case.origin.arguments else None,
        seed=options.seed,
        options=plain(options.given()),
        set=_set_record(problem),
        sizes=problem.network.size_names(plan.size),
        service_rules=service_reached(problem, audit),
        inbound=inbound_table(problem, audit),
        unserved=unserved,
        assignment=assignment,
        sites=sites_table(problem, plan, audit),
        loads=loads_table(problem, plan, audit),
        _workings=Workings(case, problem, plan, audit),
    )


def with_needed_capacity(result: Result, needed: Needed | None) -> Result:
    workings = result._workings
    sites = sites_table(workings.problem, workings.plan, workings.audit, needed)
    return replace(result, needed_capacity=needed, sites=sites)


def _set_record(problem: Problem) -> dict[str, Any] | None:
    uncertainty, network = problem.uncertainty, problem.network
    if uncertainty is None:
        return None
    sets = [describe(each) for each in uncertainty.capacity_sets]
    own_scale = not np.array_equal(uncertainty.scale, problem.demand.values)
    return {
        "capacity": sets[0] if len(sets) == 1 else None,
        "capacity_by_site": dict(zip(network.sites, sets, strict=True)) if len(sets) > 1 else None,
        "cost": None if uncertainty.cost_set is None else describe(uncertainty.cost_set),
        "scale": dict(zip(network.customers, uncertainty.scale.T.tolist(), strict=True))
        if own_scale
        else None,
    }
