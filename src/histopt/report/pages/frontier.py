"""The report of `frontier`."""

from typing import Any

import pandas as pd

from histopt.network.protection.promise import Promise, unit_of
from histopt.network.protection.studies.frontier import Frontier
from histopt.report import formats
from histopt.report.figures.studies import frontier_figure, method_style
from histopt.report.page import Fact, Page, Section, Table
from histopt.report.pages import common
from histopt.words import amount, counted, exact_percent, percent

_METHODS = (
    "The measured rule is what histopt solve uses: it seeks the cheapest reserves that deliver a level. "
    "A flat margin adds one percentage to every demand, Bertsimas-Sim lets a few customers peak at once, and "
    "Soyster lets them all."
)


def frontier_page(found: Frontier) -> Page:
    points, unit = found.points, unit_of(found.scope)
    nominal = points.iloc[0]
    ours = points[(points["method"] == "measured") & points["cost"].notna()]
    chosen, headline = nominal, "No protected plan was found"
    lead = "The facts below are those of the nominal plan."
    if len(ours):
        wanted = found.options.get("protection", Promise.level)
        chosen = ours.iloc[int((ours["target"] - wanted).abs().argmin())]
        asked = exact_percent(chosen["target"])
        headline = f"Aiming at {asked} protection costs {common.dearer(_extra(chosen)).rsplit(' ', 1)[0]}"
        if _extra_capacity(points) is not None and not _extra(chosen):
            more = formats.percentage(chosen["needed_capacity"] / nominal["needed_capacity"] - 1)
            headline = f"Aiming at {asked} protection takes {more} more capacity"
        lead = (
            f"That is against the nominal plan, which has no protection. The figures here are for {asked}. "
            "The chart shows what each step up or down would cost."
        )
    warnings = [common.INTERRUPTED] if found.interrupted else []
    if pd.notna(chosen["target"]) and pd.notna(chosen["protection"]):
        warnings += common.below_target(chosen["target"], chosen["protection"], chosen["high"])
    if (points["unserved_share"] > 0).any():
        warnings.append(common.PARTLY_SERVED)
    text = f"Every plan is costed at the same expected demand and tested on the same {unit}. {_METHODS}"
    tables = [Table("Every plan", _shown(points), folded=True, rest="frontier.csv")]
    if len(ours):
        steps = _shown(pd.concat([points.head(1), ours])).drop(columns=["method", "efficient"])
        steps["setting"] = ["Nominal", *ours["setting"]]
        tables.insert(0, Table("What each step costs", steps, headings={"setting": "Aim"}))
    figures, room = [], _extra_capacity(points)
    if points["protection"].notna().any():
        figures += [frontier_figure(points, unit)] * bool(
            room is None or points["extra_cost"].abs().max() > 1e-9
        )
        figures += (
            [] if room is None else [frontier_figure(points.assign(extra_capacity=room), unit, "capacity")]
        )
    return Page(
        kind="The price of protection",
        headline=headline,
        lead=lead,
        facts=_facts(found, chosen, nominal),
        warnings=warnings,
        sections=[Section("The frontier", text, figures, tables)],
        notes=found.notes,
        command=found.command,
    )


def _extra_capacity(points: pd.DataFrame) -> "pd.Series[float] | None":
    """Of the sites without a limit, over what the nominal plan needs."""
    needed = points.get("needed_capacity")
    return needed / needed.iloc[0] - 1 if needed is not None and needed.iloc[0] > 0 else None


def _extra(point: "pd.Series[Any]") -> float:
    return 0.0 if pd.isna(point["extra_cost"]) else float(point["extra_cost"])


def _facts(found: Frontier, chosen: "pd.Series[Any]", nominal: "pd.Series[Any]") -> list[Fact]:
    names = chosen["open_sites"].split("; ") if chosen["sites"] else []
    # A name may itself hold the separator, and then the list stays in one piece.
    names = names if len(names) == chosen["sites"] else [chosen["open_sites"]]
    facts = [
        Fact("open", "What to open", counted(int(chosen["sites"]), "site"), names=names),
        Fact(
            "cost",
            "What it costs",
            amount(chosen["cost"]),
            [f"At expected demand. The nominal plan costs {amount(nominal['cost'])}."],
        ),
    ]
    if pd.isna(chosen["protection"]):
        return [*facts, Fact("buys", "What protection buys", "Not measured", ["The history is too short."])]
    details = common.what_was_measured(found.scope, nominal["protection"])
    return [
        *facts,
        Fact("buys", "What protection buys", percent(chosen["protection"]), details),
        common.interval_fact(
            chosen["low"], chosen["high"], found.basis, common.sampling_caveat(found.options)
        ),
    ]


def _shown(points: pd.DataFrame) -> pd.DataFrame:
    unserved = ["unserved_share"] if (points["unserved_share"] > 0).any() else []
    columns = ["method", "setting", "extra_cost", "protection", "low", "high", "cost", "sites", *unserved]
    columns += ["needed_capacity"] * ("needed_capacity" in points)
    shown = points[[*columns, "efficient"]].rename(
        columns={"low": "protection_low", "high": "protection_high"}
    )
    return shown.assign(method=[method_style(method)[0] for method in points["method"]])
