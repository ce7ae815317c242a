"""The report of `compare`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from histopt.io.results.comparison import UNPROVEN, Comparison, Scenario, within_gaps
from histopt.io.results.record import SavedPlan, cost_span
from histopt.network.features.sizes import sized_names
from histopt.network.reach import reach_of
from histopt.report import formats
from histopt.report.figures import scenarios as figures
from histopt.report.figures.service import reach_figure, stacked_kinds_figure
from histopt.report.page import Fact, Page, Section, Table
from histopt.report.pages import common
from histopt.report.pages import comparison_tables as tables
from histopt.report.pages.comparison_tables import WORKBOOK as WORKBOOK
from histopt.words import amount, at_most, counted, listing

MOST_LINES = 16
_OVERVIEW = (
    "scenario status sites cost change within_gaps mean_distance protection needed_capacity moved_share"
)


def comparison_page(found: Comparison) -> Page:
    headline, lead, facts = "No scenario has a plan with a cost", "The reasons are listed above.", []
    if found.baseline is not None:
        baseline = found[found.baseline]
        # Growth is no choice, so only scenarios with the baseline's demand and rules kept compete with it.
        rivals = [
            each for each in found.scenarios if _is_alike(each, baseline) and each.objective is not None
        ]
        rivals = [each for each in rivals if not each.message] or [baseline]
        cheapest = min(rivals, key=lambda each: each.objective or 0)
        headline, lead = (
            _headline(found, baseline, cheapest, rivals),
            _lead(found, baseline, cheapest, rivals),
        )
        facts = list(_facts(found, baseline, cheapest, rivals))
    return Page(
        kind="Comparison of scenarios",
        headline=headline,
        lead=lead,
        facts=facts,
        warnings=list(_warnings(found)),
        sections=list(_sections(found)),
        notes=found.notes,
        command=found.command,
    )


def _is_alike(one: Scenario, other: Scenario) -> bool:
    if one._workings is None or other._workings is None:
        return False
    first, second = (each.problem.demand.values for each in (one._workings, other._workings))
    return first.shape == second.shape and bool(np.allclose(first, second, rtol=1e-9, atol=0))


def _called(scenario: Scenario) -> str:
    """As it stands in a sentence."""
    is_count = scenario.name == str(len(scenario.open_sites)) and "max_sites" in scenario.options
    return f"the plan with {counted(len(scenario.open_sites), 'site')}" if is_count else f"“{scenario.name}”"


def _opening(text: str) -> str:
    return text[0].upper() + text[1:]


def _change(scenario: Scenario, baseline: Scenario) -> float | None:
    return (
        scenario.difference / baseline.objective
        if baseline.objective and scenario.difference is not None
        else None
    )


def _headline(found: Comparison, baseline: Scenario, cheapest: Scenario, rivals: list[Scenario]) -> str:
    if (change := _change(cheapest, baseline)) is not None and not cheapest.within_gaps:
        return _opening(f"{_called(cheapest)} costs {common.dearer(change)} {_called(baseline)}")
    if len(rivals) > 1:
        return f"No scenario was shown to cost less than {_called(baseline)}"
    return f"{counted(len(found.scenarios), 'scenario')}, against {_called(baseline)}"


def _lead(found: Comparison, baseline: Scenario, cheapest: Scenario, rivals: list[Scenario]) -> str:
    words = [
        f"The baseline is {_called(baseline)}, the first of {counted(len(found.scenarios), 'scenario')}."
    ]
    if baseline is not found.scenarios[0]:
        words = [f"The baseline is {_called(baseline)}."]
    if close := [_called(each) for each in rivals if each is not cheapest and within_gaps(each, cheapest)]:
        words.append(f"The difference between {_called(cheapest)} and {listing(close, 3)} is {UNPROVEN}.")
    if unlike := [
        _called(each) for each in found.scenarios if each._workings and not _is_alike(each, baseline)
    ]:
        words.append(f"With another demand, {listing(unlike, 3)} cannot be ranked by cost.")
    return " ".join(words)


def _facts(
    found: Comparison, baseline: Scenario, cheapest: Scenario, rivals: list[Scenario]
) -> Iterator[Fact]:
    unit = next((each.result.date_span for each in rivals if isinstance(each.result, SavedPlan)), None)
    assert baseline._workings is not None
    span = cost_span(unit, len(baseline._workings.problem.demand.periods))
    for name, question, each in (
        ("baseline", "The baseline", baseline),
        ("cheapest", "The cheapest", cheapest),
    ):
        if name == "baseline" or each is not baseline:
            details = [f"This is {_called(each)}.", *_qualities(each)]
            sites = sized_names(each.open_sites, each.sizes)
            yield Fact(name, question, amount(each.objective or 0) + span, details, sites)
    if cheapest is not baseline:
        changes = [
            f"{verb} {listing(sites, 4)}."
            for verb, sites in (("Opens", cheapest.opened), ("Closes", cheapest.closed))
            if sites
        ]
        details = [
            "Of demand gets another site than in the baseline.",
            *(changes or ["The same sites are open."]),
        ]
        yield Fact("moves", "What would change", formats.percentage(cheapest.moved_share or 0), details)
    if solved := [each for each in found.scenarios if each.gap is not None]:
        gap = max(each.gap or 0 for each in solved)
        answer = (
            "Costs are optimal"
            if all(each.status == "optimal" for each in solved)
            else f"Costs within {at_most(gap)}"
        )
        details = [
            f"Proven: under its rules and reserves, no solved scenario can be over {at_most(gap)} cheaper."
        ]
        if gap <= 1e-12:
            details = ["Proven: under its rules and reserves, no solved scenario can be cheaper."]
        yield Fact("sure", "How sure that is", answer, details)


def _qualities(scenario: Scenario) -> Iterator[str]:
    if service := scenario.service:
        yield f"Demand travels {service.length(service.mean_distance)} on average."
    if (found := scenario.protection) and found.measured is not None:
        sized = (
            f", with a capacity of {formats.quantity(sum(needed.values()))}"
            if (needed := scenario.needed_capacity)
            else ""
        )
        yield f"Protection: {found.headline}{sized}."


def _warnings(found: Comparison) -> Iterator[str]:
    yield from [common.INTERRUPTED] * found.interrupted
    messages: dict[str, list[str]] = {}
    for each in found.scenarios:
        if each.message:
            messages.setdefault(" ".join(each.message.splitlines()), []).append(f"“{each.name}”")
    for message, names in messages.items():
        yield f"{listing(names)}: {message if len(message) <= 400 else message[:400] + '…'}"
    if any(each.costs and each.costs.shortage for each in found.scenarios):
        yield common.PARTLY_SERVED


def _sections(found: Comparison) -> Iterator[Section]:
    planned = [each for each in found.scenarios if each._workings]
    yield _overview(found)
    if curve := tables.curve_of(found):
        given = [
            each
            for each in planned
            if each.status == "evaluated" and each.costs and _is_alike(each, curve[0])
        ]
        text = "Each row is set against the one above it."
        yield Section(
            "How many sites", text, list(figures.curve_figures(curve, given)), [tables.curve_table(curve)]
        )
    yield from _service(planned)
    yield from _protection(planned)
    if not planned:
        return
    moves = tables.moves_table(found)
    text = "Against the baseline. Demand moves where a customer gets another site; growth alone moves none."
    yield Section(
        "Sites and customers",
        text,
        [],
        [tables.sites_table(found), tables.loads_table(planned), *[moves] * bool(len(moves.frame))],
    )
    if mapped := [each for each in planned if each._workings and each._workings.problem.network.geography]:
        text = "Squares are open sites, and dots their customers, sized by demand. "
        if any(each._workings and each._workings.problem.network.plants for each in mapped):
            text += "Triangles are plants, and dashes their inbound flows. "
        text += "Outlines: Natural Earth."
        if len(mapped) > figures.MOST_MAPS:
            text += f" These are the first {figures.MOST_MAPS}; each scenario's own report has its map."
        yield Section("The networks", text, list(figures.map_figures(mapped[: figures.MOST_MAPS])))


def _overview(found: Comparison) -> Section:
    frame = tables.without_unused_marks(found.table[_OVERVIEW.split()]).dropna(axis="columns", how="all")
    overview = Table("Every scenario", frame, headings=tables.HEADINGS)
    settings = found.table[["scenario"]].assign(own_settings=[_settings(each) for each in found.scenarios])
    text = "A cost is at expected demand, or in the worst case where the cost is guarded."
    if "within_gaps" in frame:
        text += f" A change within the gaps is {UNPROVEN}."
    costs = {each.name: each.costs for each in found.scenarios if each.costs}
    notes = {
        each.name: _note(each, found[found.baseline])
        for each in found.scenarios
        if found.baseline is not None
    }
    chart = [stacked_kinds_figure(costs, notes)] if costs else []
    return Section(
        "Side by side", text, chart, [overview, Table("What each one changes", settings, folded=True)]
    )


def _note(scenario: Scenario, baseline: Scenario) -> str:
    change = _change(scenario, baseline)
    if change is None:
        return "baseline" * (scenario is baseline)
    return formats.change(change) + ", within the gaps" * scenario.within_gaps


def _settings(scenario: Scenario) -> str:
    def typed(value: object) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{key}={typed(each)}" for key, each in value.items())
        return ", ".join(map(typed, value)) if isinstance(value, list) else str(value)

    return "; ".join(
        name if value is True else f"{name} {typed(value)}" for name, value in scenario.options.items()
    )


def _service(planned: Sequence[Scenario]) -> Iterator[Section]:
    reaches = {
        each.name: reach
        for each in planned
        if each._workings and (reach := reach_of(each._workings.problem, each._workings.plan))
    }
    if service := next((each.service for each in planned if each.service), None):
        figure = reach_figure(dict(list(reaches.items())[:MOST_LINES]), service, half_width=False)
        if len(reaches) > MOST_LINES:
            figure = replace(figure, caption=f"{figure.caption} Only the first {MOST_LINES} are drawn.")
        yield Section(
            "Service", "Distances are weighted by demand.", [figure], [tables.service_table(planned)]
        )


def _protection(planned: Sequence[Scenario]) -> Iterator[Section]:
    measured = [each for each in planned if each.protection and each.protection.measured is not None]
    needed = tables.needed_table(planned)
    if measured:
        text = "Where two intervals overlap, the test is too small to tell the plans apart."
        text += f" {common.SIZED}" * bool(len(needed.frame))
        yield Section(
            "Protection", text, [figures.protection_figure(measured)], [needed] * bool(len(needed.frame))
        )
