"""The products of a case, and each customer's mix of them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.io.cases.lines.credits import signed_lines
from histopt.io.cases.matching import twin
from histopt.io.limits import ARRAY_CELLS
from histopt.io.tables import Labels, Table
from histopt.io.tables.names import nearest, quote, quote_some
from histopt.io.tables.values.labels import positions
from histopt.network.case import Demand, Network
from histopt.network.facilities import ONE_PRODUCT, Sales, days_of, shares

_MOST_COMPARED = 200


def has_products(table: Table) -> bool:
    return table.has("product") and not table.blanks("product").all()


def product_names(tables: Mapping[str, Table]) -> tuple[str, ...]:
    """Those of the supply, then those that are asked for and that no plant makes."""
    supply = tables["supply"]
    if not has_products(supply):
        return (ONE_PRODUCT,)
    made, asking = supply.names("product"), [tables[name] for name in ("demand", "history") if name in tables]
    products, asked = made.values, list[str]()
    for table in filter(has_products, asking):
        labels = table.names("product")
        products, asked = products + _unmade(table, labels, products, made.values), [*asked, *labels.values]
    if asked:
        _report_unasked(supply, made, asked)
    elif asking and len(products) > 1:
        asking[0].findings.fault(
            f"there is no product column, and {supply.source} names the products {quote_some(products)}",
            "add one, or name it with --column product=HEADER",
            kind="missing_column",
            value="product",
        )
    return products


def _unmade(table: Table, labels: Labels, known: tuple[str, ...], made: tuple[str, ...]) -> tuple[str, ...]:
    """A name that is nearly a product's is a fault. Any other is left to the diagnosis."""
    codes = np.flatnonzero(positions(labels.values, known) < 0).tolist()
    names = tuple(labels.values[code] for code in codes)
    meant = {name: other for name in names[:_MOST_COMPARED] if (other := twin(name, made, likeness=0.6))}
    table.fault_labels(
        labels,
        [code for code in codes if labels.values[code] in meant],
        "product",
        lambda name: (
            f"is not among the products of the supply table; did you mean {quote(meant[name])}? "
            "If no plant makes it, list it there with a capacity of 0"
        ),
    )
    if unmade := [name for name in names if name not in meant]:
        close = nearest(unmade[0], made)
        table.findings.note(
            f"no plant makes {quote_some(unmade)}, so whoever asks for that cannot be served",
            f"add it to the supply table{f', where the nearest is {quote(close)}' if close else ''}",
            kind="product_unmade",
            warning=True,
        )
    return names


def _report_unasked(supply: Table, made: Labels, asked: list[str]) -> None:
    """A misspelt product would take a plant's capacity out of the case."""
    codes = np.flatnonzero(positions(made.values, asked) < 0).tolist()
    names = [made.values[code] for code in codes]
    served = [name for name, place in zip(asked, positions(asked, made.values), strict=True) if place >= 0]
    meant = {name: other for name in names[:_MOST_COMPARED] if (other := twin(name, served, likeness=0.8))}
    supply.fault_labels(
        made,
        [code for code in codes if made.values[code] in meant],
        "product",
        lambda name: f"is not among the products of the demand; did you mean {quote(meant[name])}?",
    )
    if idle := [name for name in names if name not in meant]:
        close = twin(idle[0], asked, likeness=0.6)
        supply.findings.note(
            f"nobody asks for {quote_some(idle)}" + (f"; did you mean {quote(close)}?" if close else "."),
            kind="product_unasked",
            warning=close is not None,
        )


def with_products(
    network: Network, demand: Demand | None, tables: Mapping[str, Table], net: bool
) -> tuple[Network, Demand | None]:
    """A table without products takes the mix of the one that has them."""
    plants, customers = network.plants, network.customers
    assert plants is not None
    sales, mix = None, np.ones((len(customers), len(plants.products)))
    if demand is not None and has_products(tables["demand"]):
        demand = _with_mix(demand, tables["demand"], customers, plants.products)
        mix = shares(np.einsum("tj,tjk->jk", demand.values, demand.mix))  # type: ignore[arg-type]
    if "history" in tables and has_products(tables["history"]):
        sales = _sales(tables["history"], customers, plants.products, net)
        mix = sales.mix()
    return replace(network, plants=replace(plants, mix=mix, sales=sales)), demand


def _with_mix(demand: Demand, table: Table, customers: tuple[str, ...], products: tuple[str, ...]) -> Demand:
    """`table` has been read for the demand, and holds only the rows that count."""
    shape = (*demand.values.shape, len(products))
    ARRAY_CELLS.enforce(demand.values.size * len(products), table.source, "periods by customers by products")
    period = (
        table.lookup_periods("period", demand.periods)
        if table.has("period")
        else np.zeros(len(table), np.int64)
    )
    cells = (
        period,
        table.lookup("customer", customers, "customers"),
        table.lookup("product", products, "products"),
    )
    quantity = np.zeros(shape)
    np.add.at(quantity, cells, signed_lines(table, blank=0.0))
    return replace(demand, mix=shares(quantity))


def _sales(table: Table, customers: tuple[str, ...], products: tuple[str, ...], net: bool) -> Sales:
    """`table` has been read for the history. Without `net`, returns do not count."""
    ARRAY_CELLS.enforce(len(customers) * len(products), table.source, "customers by products")
    dates, lines = table.dates("date", stamps_by_day=True), signed_lines(table, blank=0.0)
    keys = (
        dates.codes,
        table.lookup("customer", customers, "customers"),
        table.lookup("product", products, "products"),
    )
    counts = lines != 0 if net else lines > 0
    sums = pd.Series(lines[counts]).groupby([key[counts] for key in keys]).sum()
    date, customer, product = (sums.index.get_level_values(level).to_numpy(np.int64) for level in range(3))
    days: Floats = days_of(dates.values, dates.times)
    shape = len(customers), len(products)
    return Sales(days[date], customer, product, np.asarray(sums, np.float64), shape, dates.times is not None)
