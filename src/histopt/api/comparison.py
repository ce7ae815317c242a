"""What a plan's protection costs and buys, beside the nominal plan."""

from dataclasses import replace

from histopt.api.options import Options
from histopt.api.protect import measure
from histopt.api.result import Result, open_sites
from histopt.errors import InfeasibleError, NoPlanError
from histopt.io.results.record import NominalPlan
from histopt.network.audit import audit, tolerance
from histopt.network.plan import Outcome
from histopt.network.protection.forecast import Forecast
from histopt.network.solve import optimise
from histopt.runtime.control import RunControl

COMPARISON_GAP = 1e-3
NOT_COMPARED = "No nominal plan was found in the time left, so the price of protection is not known."


def with_nominal_plan(
    result: Result,
    options: Options,
    forecast: Forecast,
    seconds: float,
    known: Outcome | None,
    job: RunControl | None = None,
) -> Result:
    """`known` is the nominal plan that the job has found already. It stands unless the result is cheaper."""
    control = (job or RunControl()).child(seconds)
    problem, protection = result._workings.problem, result.protection
    nominal = replace(problem, uncertainty=None)
    if known is not None and known.objective <= result.nominal_cost * (1 + 1e-9):
        outcome, held = known, protection.nominal_plan_measured if protection else None
    elif problem.uncertainty is not None and (found := _solve_nominal(result, options, control)):
        outcome, held = replace(found, bound=max(found.bound, known.bound if known else 0.0)), None
    elif problem.uncertainty is not None:
        return replace(result, notes=(*result.notes, NOT_COMPARED))
    else:
        return result
    if held is None and (figure := measure(forecast, nominal, outcome.plan)):
        held = figure.measured
    under_set = audit(problem, outcome.plan)
    overflows = under_set.load + under_set.reserve > problem.network.capacity * (1 + tolerance(problem))
    plan = NominalPlan(
        cost=under_set.nominal_cost,
        protection=held,
        gap=outcome.gap,
        open_sites=open_sites(problem, outcome.plan),
        periods_at_risk=int(overflows.any(axis=1).sum()),
    )
    if protection is not None:
        protection = replace(protection, nominal_plan_cost=plan.cost, nominal_plan_measured=held)
    return replace(result, nominal_plan=plan, protection=protection)


def _solve_nominal(result: Result, options: Options, control: RunControl) -> Outcome | None:
    """Briefly, and from the robust plan, so that the answer is never dearer than that."""
    nominal = replace(result._workings.problem, uncertainty=None)
    settings = replace(options.settings(control), engine="auto", gap=COMPARISON_GAP, stall=True)
    try:
        outcome = optimise(nominal, settings, result._workings.plan)
    except (InfeasibleError, NoPlanError):  # a set of downward deviations can ask less than nominal
        return None
    is_unmoved = outcome.stopped_by == "time" and outcome.objective >= result.nominal_cost * (1 - 1e-9)
    return None if is_unmoved else outcome  # the robust plan itself says nothing of what protection costs
