"""The audit and the stress test of any plan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np

from histopt.api.keywords import (
    EffortOptions,
    JobOptions,
    PlanKeywords,
    ProtectionOptions,
    Scope,
    Share,
    UnlimitedOptions,
)
from histopt.api.lifecycle.startup import read_plan_beside
from histopt.api.options import (
    DEFAULT_PROTECTION,
    EXPLICIT_SET,
    RULES,
    Options,
    explicit_sets,
    keywords_of,
    uncertainty_of,
)
from histopt.api.protect import forecast_of
from histopt.api.study import Study, running
from histopt.api.study_file import takes_study
from histopt.errors import InputError
from histopt.io.results.folder import Place
from histopt.io.results.matching import NamedPlan, PlanSource, plan_of, quantity_notes, size_notes
from histopt.io.results.record import SavedPlan
from histopt.io.tables import TableSource
from histopt.messages import Note
from histopt.network.case import Case
from histopt.network.problem import Problem, Uncertainty
from histopt.network.protection.formula_rule import observed_deviations
from histopt.network.protection.promise import Promise
from histopt.network.protection.studies.evaluation import Evaluation, evaluate_plan
from histopt.network.protection.supply_risk import supply_warnings
from histopt.network.reach import service_of
from histopt.option import documented
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.catalogue import from_description
from histopt.words import amount


@takes_study
@documented(JobOptions, ProtectionOptions, EffortOptions, UnlimitedOptions)
def evaluate(
    case: Case | Place | None = None,
    plan: PlanSource | None = None,
    *,
    out: Place | None = None,
    protection: Share | None = None,
    scope: Scope | None = None,
    histogram: TableSource | None = None,
    periods: int | None = None,
    horizon: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    control: RunControl | None = None,
    **options: Unpack[PlanKeywords],
) -> Evaluation:
    """Audit a plan against a case, and measure how it stands up to the case's history.

    A saved plan brings its own rules and set; options such as `split=True` or `ranges=` take their place.
    With `protection`, the open sites that have no limit are given the capacities that hold at that level.

    Args:
        case: A `Case`, or the path of a case or a study file. Only a path takes the keywords of `read_case`.
        plan: A result of `solve`, a plan.json, or a table of customer, site, [period], [share or quantity].
            A study file may name it.
    """
    keywords = keywords_of(evaluate, locals())
    if plan is None:
        raise InputError(
            "There is no plan to evaluate.", "Give the case, and then the plan.", kind="no_plan_given"
        )
    with running("evaluate", keywords) as study:
        named = study.deadline.within("reading the plan", lambda: read_plan_beside(study.case, plan))
        on_disk = [] if named.path is None else [named.path]
        study.write_to(out, "evaluation.json", {"site_risk.csv": "site_risk"}, on_disk)
        found = study.deadline.within("measuring the plan", lambda: _evaluated(study, named))
        return study.publish(found, [str(path) for path in on_disk] or None)


def _evaluated(study: Study, named: NamedPlan) -> Evaluation:
    chosen = _with_the_plans_options(study.options, named, study.case)
    forecast = forecast_of(study.case, chosen)
    saved, notes = named.saved, named.notes
    if saved is not None and saved.options.get("rule") == "formula" and study.case.demand is None:
        deviations = observed_deviations(forecast, Promise(histogram=forecast.histogram))
        demand, notes = deviations.demand, notes + deviations.notes
    else:
        demand, notes = forecast.demand, notes + forecast.demand_notes
    problem = Problem(study.case.network, demand, chosen.rules())
    if study.options.given(EXPLICIT_SET):
        problem = replace(problem, uncertainty=uncertainty_of(explicit_sets(study.options), demand))
    elif saved is not None and saved.set is not None and not study.options.nominal:
        try:
            problem = replace(problem, uncertainty=_saved_uncertainty(saved, problem))
        except (KeyError, TypeError, ValueError, InputError):
            notes += (
                Note(
                    "The plan's set does not match this case, so it was audited at nominal demand only.",
                    kind="set_mismatch",
                    warning=True,
                ),
            )
    if saved is not None and saved.protection is not None and saved.protection.rule == "measured":
        notes += (
            Note(
                "If this history also chose the plan, the figure here flatters it: its own is the fair one.",
                kind="seen_history",
            ),
        )
    plan, level = plan_of(named, problem), study.options.protection
    notes += quantity_notes(named, problem)
    promised = level or (saved and saved.protection and saved.protection.target) or DEFAULT_PROTECTION
    notes += (*size_notes(named, problem, plan), *supply_warnings(forecast, problem, plan, promised))
    needed = saved.needed_capacity if saved else None
    sizing = needed if level is None else Promise(level, scope=forecast.scope)
    found = evaluate_plan(forecast, problem, plan, notes, sizing)
    found = replace(found, service=service_of(problem, plan, study.options.within))
    return replace(found, notes=(*found.notes, *_mismatch_notes(found, named, chosen)))


def _mismatch_notes(found: Evaluation, named: NamedPlan, options: Options) -> Iterator[Note]:
    """Why the figures here may not be the ones that the planner remembers."""
    saved = named.saved
    if saved is None and len(found.open_sites) < options.min_sites:
        yield Note(
            "A table names only the sites that serve somebody. Give plan.json, or mark the others as open.",
            kind="idle_sites_unknown",
        )
    if saved is not None and abs(found.nominal_cost - saved.nominal_cost) > 1e-6 * saved.nominal_cost:
        made = f" It was made by: {saved.command}" if saved.command else ""
        yield Note(
            f"The plan was saved at a nominal cost of {amount(saved.nominal_cost)}, and here it costs "
            f"{amount(found.nominal_cost)}. If the case is the same, repeat the flags that it was read with, "
            f"such as --rate.{made}",
            kind="cost_mismatch",
            warning=True,
        )


def _with_the_plans_options(given: Options, named: NamedPlan, case: Case) -> Options:
    saved = {} if named.saved is None else named.saved.options
    inherited = {name: saved[name] for name in (*RULES, "scope", "seed") if name in saved}
    periods = named.flows["period"].nunique() if "period" in named.flows else 1
    if not given.given(("periods", "horizon")):
        if periods > 1 and case.demand is None and not case.network.cost_periods:
            inherited["periods"] = periods
        elif case.demand is None or len(case.demand.periods) == 1:
            inherited |= {name: saved[name] for name in ("periods", "horizon") if name in saved}
    return Options.of(**inherited | given.given((*RULES, "periods", "horizon", "scope", "histogram", "seed")))


def _saved_uncertainty(saved: SavedPlan, problem: Problem) -> Uncertainty:
    assert saved.set is not None
    network, record, scale = problem.network, saved.set, problem.demand.values
    if record.get("scale"):
        scale = np.array([record["scale"][name] for name in network.customers], dtype=float).T.reshape(
            scale.shape
        )
    by_site = record.get("capacity_by_site")
    capacity = (
        [by_site[site] for site in network.sites] if by_site else filter(None, [record.get("capacity")])
    )
    cost = from_description(record["cost"]) if record.get("cost") else None
    return Uncertainty(scale, tuple(map(from_description, capacity)), cost)
