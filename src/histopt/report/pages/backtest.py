"""The report of `backtest`."""

from histopt.network.protection.promise import unit_of
from histopt.network.protection.studies.backtest import Backtest
from histopt.report import formats
from histopt.report.figures.studies import delivered_figure, peak_use_figure
from histopt.report.page import Fact, Page, Section, Table
from histopt.report.pages import common
from histopt.words import counted, exact_percent, percent

_COLUMNS = ["origin", "delivered", "nominal_delivered", "extra_cost", "cost", "sites", "use", "last_date"]
_HEADINGS = {"origin": "Made at", "last_date": "Used until"}


def backtest_page(found: Backtest) -> Page:
    origins, unit = found.origins, unit_of(found.scope)
    planned = origins[origins["delivered"].notna()]
    figures = [delivered_figure(origins, found.promised, unit), peak_use_figure(found.dates)]
    sized = [name for name in origins if str(name).endswith("needed_capacity")]
    table = Table("Each plan", origins[[*_COLUMNS, *sized]], rest="backtest.csv", headings=_HEADINGS)
    return Page(
        kind="Backtest",
        headline=f"Promised {exact_percent(found.promised)}, delivered {percent(found.delivered)}",
        lead=(
            f"At {counted(len(planned), 'date')} in the past, a plan was made from only what was known by "
            f"then. Each had to meet the real demand of the next {counted(found.horizon, 'date')}."
        ),
        facts=_facts(found, str(planned["origin"].iloc[-1])),
        warnings=_warnings(found, len(origins) - len(planned)),
        sections=[Section("Promised against delivered", common.NOMINAL_PLAN, figures, [table])],
        notes=found.notes,
        command=found.command,
    )


def _facts(found: Backtest, latest: str) -> list[Fact]:
    sites = found.assignment.loc[found.assignment["origin"] == latest, "site"]
    names = [name for name in sites.unique() if name]
    held = common.what_was_measured(found.scope, found.nominal_delivered)
    price = "Over the nominal plans. Both kinds are costed at the forecast of their day."
    if {"needed_capacity", "nominal_needed_capacity"} <= set(found.origins):
        ours, nominal = (found.origins[f"{each}needed_capacity"].sum() for each in ("", "nominal_"))
        more = formats.percentage(ours / (nominal or 1) - 1)
        price += f" The sites without a limit were given {more} more capacity."
    return [
        common.sites_fact(names, [f"In use in the latest plan, made at {latest}."], "What it opened"),
        Fact("cost", "What it cost", formats.change(found.extra_cost), [price]),
        Fact("buys", "What protection bought", percent(found.delivered), held),
        common.interval_fact(
            found.low,
            found.high,
            f"{counted(found.dates['date'].nunique(), 'real date')} that the plans did not see",
        ),
    ]


def _warnings(found: Backtest, failed: int) -> list[str]:
    warnings = [common.INTERRUPTED] if found.interrupted else []
    if failed:
        warnings.append(f"At {counted(failed, 'date')} no plan was found. The figures leave those out.")
    warnings += common.below_target(found.promised, found.delivered, found.high)
    if (found.origins["unserved_share"] > 0).any():
        warnings.append(common.PARTLY_SERVED)
    return warnings
