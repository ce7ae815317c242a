"""The tables of a comparison, for its report and its workbook."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from histopt.io.results.comparison import Comparison, Scenario, within_gaps
from histopt.io.results.record import Costs
from histopt.network.features.sizes import sized_names
from histopt.network.reach import service_of
from histopt.report.figures.service import kind_name
from histopt.report.page import Table

WORKBOOK = "compare.xlsx"
NOWHERE = "(unserved)"
_COUNT_KEYS = {"min_sites", "max_sites"}
HEADINGS = {
    "within_gaps": "Within the gaps",
    "moved_share": "Demand moved",
    "needed_capacity": "Capacity needed",
    "from_site": "From",
    "to_site": "To",
    **{kind.name: kind_name(kind.name) for kind in fields(Costs)},
}


def comparison_tables(found: Comparison) -> list[Table]:
    """The workbook's sheets."""
    everything = found.table.assign(message=[each.message or "" for each in found.scenarios])
    tables = [
        Table("Scenarios", _filled(everything).fillna({"message": ""}), headings=HEADINGS),
        curve_table(curve_of(found)),
        service_table(found.scenarios),
        sites_table(found),
        loads_table(found.scenarios),
        needed_table(found.scenarios),
        moves_table(found),
        Table("Customers that move", _named_nowhere(found.moves), headings=HEADINGS),
    ]
    return [table for table in tables if len(table.frame)]


def curve_of(found: Comparison) -> list[Scenario]:
    """The solved scenarios that differ only in their number of sites, the cheapest for each number."""
    counted = [
        each
        for each in found.scenarios
        if each.bound is not None and each.options and each.options.keys() <= _COUNT_KEYS
    ]
    best = {len(each.open_sites): each for each in sorted(counted, key=lambda each: -(each.objective or 0))}
    return [best[count] for count in sorted(best)] if len(best) > 1 else []


def curve_table(curve: Sequence[Scenario]) -> Table:
    cost = pd.Series([each.objective for each in curve], dtype=float)
    frame = pd.DataFrame(
        {
            "sites": [len(each.open_sites) for each in curve],
            "cost": cost,
            "difference": cost.diff(),
            "change": cost.diff() / cost.shift().where(cost.shift() > 0),
            "within_gaps": [at > 0 and within_gaps(curve[at - 1], each) for at, each in enumerate(curve)],
            "open_sites": ["; ".join(sized_names(each.open_sites, each.sizes)) for each in curve],
        }
    )
    return Table("Each further site", without_unused_marks(frame), rest=WORKBOOK, headings=HEADINGS)


def without_unused_marks(frame: pd.DataFrame) -> pd.DataFrame:
    return frame if frame["within_gaps"].any() else frame.drop(columns="within_gaps")


def service_table(scenarios: Sequence[Scenario]) -> Table:
    """At every distance that any scenario reports, so that each has a figure in each column."""
    served = [(each, each.service, each._workings) for each in scenarios if each.service and each._workings]
    limits = sorted({step.distance for _, service, _ in served for step in service.within})
    rows, headings = [], {}
    for each, _, workings in served:
        service = service_of(workings.problem, workings.plan, limits)
        assert service is not None
        shares = {f"within_{at}_share": step.share for at, step in enumerate(service.within)}
        rows.append(
            {"scenario": each.name, "mean": service.mean_distance, "longest": service.max_distance} | shares
        )
        unit = f", {service.unit}" if service.unit else ""
        headings = {
            name: f"Within {service.length(limit)}" for name, limit in zip(shares, limits, strict=True)
        }
        headings |= {"mean": f"Mean{unit}", "longest": f"Longest{unit}"}
    return Table("Service", pd.DataFrame(rows), headings=headings)


def sites_table(found: Comparison) -> Table:
    def states(each: Scenario) -> dict[str, str]:
        words = (
            dict.fromkeys(each.open_sites, "open")
            | dict.fromkeys(each.opened, "opens")
            | dict.fromkeys(each.closed, "closes")
        )
        return words | {site: f"{words[site]} ({size})" for site, size in each.sizes.items()}

    table = _by_site("Sites", found.scenarios, states)
    return Table(table.name, table.frame.fillna(""), rest=WORKBOOK, headings=table.headings)


def loads_table(scenarios: Sequence[Scenario]) -> Table:
    def peaks(each: Scenario) -> dict[str, float]:
        assert each._workings is not None
        load = dict(
            zip(each._workings.problem.network.sites, each._workings.audit.load.max(axis=0), strict=True)
        )
        return {site: load[site] for site in each.open_sites}

    return _by_site("Peak load at expected demand", scenarios, peaks, folded=True)


def needed_table(scenarios: Sequence[Scenario]) -> Table:
    sized = [each for each in scenarios if each.needed_capacity]
    return _by_site("Capacity needed on one date", sized, lambda each: each.needed_capacity or {})


def moves_table(found: Comparison) -> Table:
    lanes = _named_nowhere(found.moves).groupby(["scenario", "from_site", "to_site"], sort=False)
    frame = lanes.agg(demand=("demand", "sum"), customers=("customer", "size")).reset_index()
    order = {each.name: at for at, each in enumerate(found.scenarios)}
    frame = frame.sort_values("demand", ascending=False).sort_values(
        "scenario", key=lambda names: names.map(order), kind="stable"
    )
    return Table("Demand that moves", frame, folded=len(frame) > 12, rest=WORKBOOK, headings=HEADINGS)


def _by_site(
    name: str,
    scenarios: Sequence[Scenario],
    cells: Callable[[Scenario], Mapping[str, Any]],
    folded: bool = False,
) -> Table:
    """A column for each scenario. It is not named after it, since a column's name decides its format."""
    planned = {f"scenario_{at}": each for at, each in enumerate(scenarios) if each._workings}
    columns = {column: cells(each) for column, each in planned.items()}
    sites = list(dict.fromkeys(site for column in columns.values() for site in column))
    frame = pd.DataFrame(
        {"site": sites} | {key: [each.get(site) for site in sites] for key, each in columns.items()}
    )
    return Table(name, frame, folded, WORKBOOK, {column: each.name for column, each in planned.items()})


def _named_nowhere(moves: pd.DataFrame) -> pd.DataFrame:
    return moves.assign(
        **{end: moves[end].where(moves[end] != "", NOWHERE) for end in ("from_site", "to_site")}
    )


def _filled(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.dropna(axis="columns", how="all")
