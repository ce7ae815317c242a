"""The first screen of a plan's report. Each sentence states something that was measured or proven."""

from collections.abc import Iterator

from histopt.io.results.record import ROUGH_GAP, SavedPlan, cost_basis, cost_span, most_extra_cost
from histopt.messages import as_notes
from histopt.network.features.sizes import sized_names
from histopt.network.problem import Problem
from histopt.network.protection.promise import unit_of
from histopt.report import formats
from histopt.report.page import Fact
from histopt.report.pages import common
from histopt.report.pages.variation import stated_ranges
from histopt.words import amount, at_most, counted, exact_percent, listing, percent


def headline(plan: SavedPlan, problem: Problem) -> str:
    opened, sites = len(plan.open_sites), len(problem.network.sites)
    if opened == 0:
        return "Open no site"
    if opened == sites:
        return {1: "Open the one site", 2: "Open both sites"}.get(sites, f"Open all {sites:,} sites")
    return f"Open {opened:,} of {sites:,} sites"


def lead(plan: SavedPlan, problem: Problem) -> str:
    found, price = plan.protection, _price(plan)
    words = f"The plan costs {_spanned_cost(plan, problem)} at expected demand"
    if price is not None and not (plan.needed_capacity and extra_cost(plan) == 0):
        words += f", {price}, which has no protection"
    if found is not None and found.measured is not None:
        if found.is_rough:
            held = f"{found.interval} of {unit_of(found.scope)}"
            return (
                f"{words}. The test was small: it shows that every site stays within its capacity on {held}."
            )
        held = common.holding(found.measured, found.scope)
        return f"{words}. Tested against demand that varies, every site stayed within its capacity on {held}."
    if _keeps_reserve(problem):
        return f"{words}. Every site has room for all the rises in demand that were allowed for."
    return f"{words}. It keeps no reserve for higher demand."


def facts(plan: SavedPlan, problem: Problem) -> list[Fact]:
    customers = counted(len(problem.network.customers), "customer")
    away = f", {plan.service.length(plan.service.mean_distance)} away on average" if plan.service else ""
    needed = []
    if sizes := plan.needed_capacity:
        each = "Those without a limit need" if len(sizes) < len(plan.open_sites) else "Together they need"
        needed = [
            f"{each} a capacity of {formats.quantity(sum(sizes.values()))}{cost_span(plan.date_span, 1)}."
        ]
    return [
        common.sites_fact(sized_names(plan.open_sites, plan.sizes), [f"For {customers}{away}.", *needed]),
        Fact("cost", "What it costs", _spanned_cost(plan, problem), list(_cost(plan, problem))),
        _protection(plan, problem),
        _certainty(plan, problem),
    ]


def warnings(plan: SavedPlan, problem: Problem) -> Iterator[str]:
    found = plan.protection
    if plan.stopped_by == "interrupt":
        yield common.INTERRUPTED
    if len(plan.unserved):
        units = float(plan.unserved["demand"].sum())
        share = formats.percentage(units / problem.demand.values.sum())
        yield (
            f"The plan leaves {amount(units)} units unserved, {share} of expected demand, and pays the "
            "shortage cost for them. Its protection covers only the demand that it serves."
        )
    if any(note.kind == "below_target" for note in as_notes(plan.notes)):
        return  # that note leads the page already
    if found and found.target is not None and found.measured is not None and found.high is not None:
        yield from common.below_target(found.target, found.measured, found.high)


def extra_cost(plan: SavedPlan) -> float | None:
    nominal = plan.nominal_plan
    return plan.nominal_cost / nominal.cost - 1 if nominal is not None and nominal.cost > 0 else None


def _price(plan: SavedPlan) -> str | None:
    """A roughly solved nominal plan would make protection look cheap, so its bound then stands in for it."""
    nominal, extra = plan.nominal_plan, extra_cost(plan)
    if nominal is None or extra is None:
        return None
    if not nominal.gap or (nominal.gap <= ROUGH_GAP and extra > -1e-9):
        return f"{common.dearer(extra)} the nominal plan"
    if nominal.gap >= 1:
        return None
    most = most_extra_cost(plan.nominal_cost, nominal)
    return f"at most {at_most(most)} more than the best nominal plan"


def _keeps_reserve(problem: Problem) -> bool:
    uncertainty = problem.uncertainty
    return uncertainty is not None and any(
        each.reserve(uncertainty.scale.max(axis=0)) > 0 for each in uncertainty.capacity_sets
    )


def _allowance(plan: SavedPlan, problem: Problem) -> str:
    stated = stated_ranges(plan, problem)
    if stated is None or len(stated.ranges) > 3:
        return "all the rises in demand that were allowed for"
    left, rises = float(len(problem.network.customers)), list[str]()
    for size, budget in sorted(zip(stated.ranges, stated.budgets, strict=True), reverse=True):
        if count := min(budget, left):
            who = f"another {amount(count)}" if rises else f"any {amount(count)} of its customers to ask"
            rises.append(f"{who} for {exact_percent(size)} more")
            left -= count
    return f"{listing(rises)}, all at once"


def _spanned_cost(plan: SavedPlan, problem: Problem) -> str:
    return amount(plan.nominal_cost) + cost_span(plan.date_span, len(problem.demand.periods))


def _cost(plan: SavedPlan, problem: Problem) -> Iterator[str]:
    if costs := plan.costs:
        shortage = f", {amount(costs.shortage)} for shortage" if costs.shortage else ""
        parts = f"{amount(costs.fixed)} fixed, {amount(costs.serving)} for serving"
        parts += f", {amount(costs.supply)} for making and inbound transport" if costs.supply else ""
        yield f"At expected demand: {parts}{shortage}."
    terms = len(problem.demand.periods), problem.rules.fixed_per_period
    yield cost_basis(plan.date_span, *terms) if plan.date_span else common.cost_span(*terms)
    if costs and costs.reserve:
        yield f"In the worst case allowed for, {amount(plan.objective)}."


def _protection(plan: SavedPlan, problem: Problem) -> Fact:
    found, nominal = plan.protection, plan.nominal_plan
    price = [f"It costs {words}."] if (words := _price(plan)) else []
    question = "What protection buys" if problem.uncertainty or nominal else "How well it holds"
    if found is not None and found.measured is not None:
        details = common.what_was_measured(found.scope, nominal.protection if nominal else None)
        if plan.held_in_history is not None:
            details.append(f"On the past dates as they were, it holds on {percent(plan.held_in_history)}.")
        asked = [] if found.target is None else [f"Asked for: {exact_percent(found.target)}."]
        return Fact(
            "buys",
            question,
            found.headline,
            details + ([common.SIZED] if plan.needed_capacity else []) + price + asked,
        )
    if not _keeps_reserve(problem):
        return Fact(
            "buys", question, "No reserve", ["A site that is full overflows as soon as its demand rises."]
        )
    details = [f"Every site has room for {_allowance(plan, problem)}."]
    if nominal is not None and nominal.periods_at_risk is not None:
        periods = len(problem.demand.periods)
        when = f" in {nominal.periods_at_risk:,} of {periods:,} periods" if periods > 1 else ""
        details.append(
            f"The nominal plan can overflow{when}." if nominal.periods_at_risk else "So has the nominal plan."
        )
    return Fact("buys", question, "Room to spare", details + price)


def _certainty(plan: SavedPlan, problem: Problem) -> Fact:
    found = plan.protection
    rivals = "no plan under the same rules" + " and reserves" * (problem.uncertainty is not None)
    worst = " in the worst case" if plan.costs and plan.costs.reserve else ""
    proof = f"Proven: {rivals} is more than {at_most(plan.gap)} cheaper{worst}."
    answer = "Cost is optimal" if plan.status == "optimal" else f"Cost within {at_most(plan.gap)}"
    if plan.gap <= 1e-12:
        proof = f"Proven: {rivals} is cheaper{worst}."
    elif plan.bound <= 0:
        answer = "Not proven"
        proof = "The search ended before it could prove how near this cost is to the best possible."
    if found is not None and found.low is not None and found.high is not None:
        caveats = [*common.sampling_caveat(plan.options), *common.too_short(found)]
        return common.sureness_fact(found, [*caveats, proof])
    details = [proof, "How often real demand would overflow a site was not measured."]
    details += common.formula_estimate(found)
    return Fact("sure", "How sure that is", answer, details)
