"""Read a case and report on it, without solving."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np

from histopt.api.keywords import CheckOptions
from histopt.api.study_file import takes_study
from histopt.errors import InputError
from histopt.io.cases import read_case
from histopt.io.cases.writing import write_case
from histopt.io.findings import FaultsError
from histopt.io.options import CaseOptions
from histopt.io.results.folder import Place
from histopt.messages import Fault, Flags, Note, as_notes
from histopt.network.case import Case, Network
from histopt.notebook import card
from histopt.noted import Noted, with_notes
from histopt.option import documented
from histopt.uncertainty.forecasting.projection import Past
from histopt.words import amount, counted, listing

_STEPS = {
    "filtered": "in rows that --where left out",
    "other_customers": "of customers who are not served",
    "duplicates": "in rows that repeat others",
    "returns_ignored": "since --returns ignores the returns",
    "negative_dates": "since a date that stays negative counts as 0",
    "stray_dates": "on dates far from all the others",
    "estimated": "estimated for dates without a record",
    "partial_spans": "in a partial first or last span",
    "unfinished_dates": "on an unfinished first or last date",
}


@dataclass(frozen=True, eq=False)
class CaseCheck(Noted):
    """What reading a case found. `case` is None exactly when there are faults."""

    faults: tuple[Fault, ...]
    notes: tuple[Note, ...]
    case: Case | None
    advice: str = ""  # the flags that may settle the faults, or the command that solves what was written
    _flags: Flags = ()  # the former, as keywords and values

    @property
    def passed(self) -> bool:
        return not self.faults

    @property
    def totals(self) -> Mapping[str, float]:
        """The history's account: "ordered", then signed steps such as "returned", which add up to "used"."""
        return {} if self.case is None or self.case.history is None else self.case.history.totals

    @property
    def verdict(self) -> str:
        """The faults, or else the totals to compare with one's own."""
        return str(FaultsError(self.faults)) if self.case is None else _summary(self.case)

    def __str__(self) -> str:
        return "\n".join([*with_notes([], self.notes), self.verdict, *self.advice.splitlines()])

    def _repr_html_(self) -> str:
        return card(with_notes([*self.verdict.splitlines(), *self.advice.splitlines()], self.notes))


@takes_study
@documented(CheckOptions)
def check(
    source: Place | None = None, *, out: Place | None = None, **options: Unpack[CaseOptions]
) -> CaseCheck:
    """Take the arguments of `read_case`, but return the faults in place of raising them.

    Args:
        source: The folder or file. It may be left out if the tables are given one by one.
    """
    try:
        case = read_case(source, **options)
    except InputError as error:
        advised = error if isinstance(error, FaultsError) else FaultsError(())
        return CaseCheck(error.faults, error.notes, None, advised.advice, advised.flags)
    advice = "" if out is None else write_case(case, out, options)
    if case.history is None or case.demand is not None:
        return CaseCheck((), case.notes, case, advice)
    return CaseCheck(
        (), as_notes(case.notes + Past(case.history, case.network.customers).records.notes), case, advice
    )


def _summary(case: Case) -> str:
    """The totals by which a planner can tell that the numbers were read as meant."""
    network, demand, history = case.network, case.demand, case.history
    allowed = np.isfinite(network.unit_cost)
    lines = [
        f"No faults. {counted(len(network.sites), 'site')} and "
        f"{counted(len(network.customers), 'customer')}.",
        f"Capacity: {_capacities(network.capacity)}.",
        f"Fixed cost: {_span(network.fixed_cost)} a site.",
        f"Unit cost: {_span(network.unit_cost[allowed])}, with {allowed.sum():,} of {allowed.size:,} "
        "allowed.",
    ]
    if network.distance is not None:
        span = _span(network.distance[np.isfinite(network.distance)])
        lines.append(f"Distance: {span} {network.distance_unit or ''}".rstrip() + ".")
    lines += _facilities(network)
    if demand is not None:
        lines.append(
            f"Demand: {_stretch(demand.periods, 'period')}; each totals {_span(demand.values.sum(axis=1))}."
        )
        lines += [f"Total demand: {amount(demand.values.sum())}."] * (len(demand.periods) > 1)
    if history is not None:
        recorded = history.values[~np.isnan(history.values).all(axis=1)]
        lines.append(
            f"History: {_stretch(history.dates, 'date')}; each totals {_span(np.nansum(recorded, axis=1))}."
        )
        lines += _account(history.totals) if history.totals else []
    return "\n".join(lines)


def _facilities(network: Network) -> Iterator[str]:
    if (sizes := network.sizes) is not None:
        yield (
            f"Sizes: {len(sizes.site):,} at {counted(len(set(sizes.site)), 'site')}, of capacity "
            f"{_span(sizes.capacity)}. The figures above are those of each site's largest."
        )
    if (plants := network.plants) is not None:
        totals = plants.capacity.sum(axis=0)
        made = listing(
            (amount(total) if total < np.inf else "any amount") + plants.product_words(product)
            for product, total in enumerate(totals)
        )
        lanes = plants.lane_cost[np.isfinite(plants.lane_cost)]
        yield f"Supply: {counted(len(plants.names), 'plant')} can make {made} in a period."
        yield f"Inbound unit cost: {_span(lanes)}."


def _account(totals: Mapping[str, float]) -> list[str]:
    """From the sum of the rows to the demand that is planned from."""
    ordered, returned = totals["ordered"], -totals.get("returned", 0.0)
    exact = partial(_exact, places=_places(list(totals.values())))
    net = f" ordered, less {exact(returned)} returned, is {exact(ordered - returned)} net" * bool(returned)
    steps = [
        f"  {'plus' if totals[name] > 0 else 'less'} {exact(abs(totals[name]))} {words}"
        for name, words in _STEPS.items()
        if name in totals
    ]
    used = [f"Total used: {exact(totals['used'])}."] * bool(steps)
    return [f"Total of the history's rows: {exact(ordered)}{net}.", *steps, *used]


def _places(totals: list[float]) -> int:
    """As many decimals as the totals have, so that they add up as printed; two where they never end."""
    noise = 1e-12 * max(map(abs, totals))
    return next(
        (n for n in (0, 2, 3, 4, 5, 6) if all(abs(round(each, n) - each) <= noise for each in totals)), 2
    )


def _exact(total: float, places: int) -> str:
    """In full, since it is to be compared with accounts."""
    return (
        f"{total:,.{places}f}".removesuffix("." + "0" * places) if total >= 1 or not total else amount(total)
    )


def _capacities(capacity: np.ndarray) -> str:
    limited = capacity[np.isfinite(capacity)]
    if not limited.size:
        return "no limits"
    free = f", and {counted(capacity.size - limited.size, 'site')} without a limit" * (
        limited.size < capacity.size
    )
    return f"{_span(limited)} a site, {amount(limited.sum())} in all{free}"


def _span(values: np.ndarray) -> str:
    if not values.size:
        return "none"
    return " to ".join(dict.fromkeys([amount(values.min()), amount(values.max())]))


def _stretch(labels: tuple[str, ...], noun: str) -> str:
    return counted(len(labels), noun) + (f", {labels[0]} to {labels[-1]}" if len(labels) > 1 else "")
