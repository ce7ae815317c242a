"""The picture of `histogram`."""

from histopt.network.protection.studies.spread import Spread
from histopt.report import formats
from histopt.report.figures.deviations import histogram_figure, totals_figure
from histopt.report.page import Fact, Page, Section, Table
from histopt.report.pages.variation import LARGEST, USUAL
from histopt.uncertainty.bands import Bands
from histopt.words import counted, exact_percent


def spread_page(found: Spread) -> Page:
    bands = Bands(tuple(found.bands["high"]), tuple(found.bands["frequency"]))
    varies = bool(found.bins["frequency"].any())
    scale = USUAL if found.scale == "nominal demand" else LARGEST
    text = (
        "A band's budget is how many deviations of its size the "
        f"paper's formula allows for at once, for {exact_percent(found.level)} protection."
    )
    customers = Table(
        "Each customer",
        found.customers,
        folded=True,
        rest="deviations.csv",
        headings={"deviation": "Standard deviation", "method": "Forecast by"},
    )
    return Page(
        kind="History of demand",
        headline="How demand has varied" if varies else "Demand has not varied",
        lead=f"From {counted(len(found.customers), 'customer')} on {counted(found.dates, 'date')}.",
        facts=_facts(found),
        sections=[
            Section(
                "Deviations and their bands",
                text,
                [histogram_figure(found.bins, bands, scale)] if varies else [],
                [Table("Bands", found.bands)],
            ),
            Section("Over time", "", [totals_figure(found.totals)], [customers]),
        ],
        notes=found.notes,
        command=found.command,
    )


def _facts(found: Spread) -> list[Fact]:
    facts = []
    typical = (found.customers["deviation"] / found.customers["mean"].where(lambda mean: mean > 0)).dropna()
    if len(typical):
        detail = "The standard deviation of a typical customer's demand, as a share of its mean."
        facts.append(Fact("spread", "How much it varies", formats.percentage(typical.median()), [detail]))
    if found.pooling is not None:
        detail = (
            f"The average correlation of two customers. The total varies {found.pooling:.1f} times as much "
            "as if they were independent."
        )
        facts.append(Fact("correlation", "How alike customers are", f"{found.correlation:.2f}", [detail]))
    if found.drift is not None and found.persistence is not None:
        trend = "The trend of total demand, from the first date to the last."
        lasting = "The correlation of the total's deviation with that of the date before."
        facts.append(Fact("drift", "How it drifts", formats.change(found.drift), [trend]))
        facts.append(Fact("persistence", "How long swings last", f"{found.persistence:.2f}", [lasting]))
    return facts
