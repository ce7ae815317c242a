"""The sites' own figures, and the candidates of a case that lists no sites."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.io import limits
from histopt.io.cases.places import Places
from histopt.io.findings import Findings
from histopt.io.places.gazetteer import unit_vectors
from histopt.io.tables import Table
from histopt.io.tables.names import cell_text, header_key, one_of, quote_some
from histopt.words import amount, counted, flag

MOST_CANDIDATES = 2_000
_NO_LIMIT = {"inf", "infinity", "infinite", "unlimited", "nolimit", "نامحدود"}
_WITHOUT = {"capacity": (np.inf, "no site has a limit"), "fixed_cost": (0.0, "a site costs nothing to open")}


def figures(
    name: str, table: Table | None, is_sized: Bools, given: float | None, findings: Findings
) -> Floats:
    """Each site's capacity or fixed cost. One that is `given` holds for all. A site with sizes needs none."""
    own = np.full(len(is_sized), _WITHOUT[name][0])
    if given is not None and is_sized.any():
        problem = f"{flag(name)} {amount(given)} does not apply to the sites that have sizes"
        findings.note(problem, "--table sizes=none leaves those out", kind="option_ignored", warning=True)
    if not is_sized.all():
        if table is not None and is_sized.any():
            table = replace(table)
            table.keep(~is_sized)
        own[~is_sized] = _figures(name, table, int((~is_sized).sum()), given, findings)
    return own


def _figures(name: str, table: Table | None, count: int, given: float | None, findings: Findings) -> Floats:
    listed = table if table is not None and table.has(name) and not table.blanks(name).all() else None
    if given is not None:
        if listed is not None:
            replaced = f"{flag(name)} {amount(given)} takes the place of its {name} column."
            listed.findings.note(replaced, kind="columns_ignored")
        return np.full(count, given)
    if listed is not None:
        return capacities(listed, "site") if name == "capacity" else listed.numbers(name)
    default, meaning = _WITHOUT[name]
    remedy = f"give {flag(name)} N to set every site's"
    spare = () if table is None else table.spare
    if spare := tuple(header for header in spare if header_key(header) != "demand"):
        remedy = f"if it is {one_of(spare)}, give --column sites.{name}=HEADER, or {remedy}"
    problem = f"there is no {name}, so {meaning}"
    (findings if table is None else table.findings).note(
        problem if table is not None else problem.capitalize(),
        remedy,
        kind="figure_assumed",
        option=name,
        warning=True,
    )
    return np.full(count, default)


def capacities(table: Table, key: str) -> Floats:
    codes, cells = table.columns["capacity"].distinct()
    texts = map(cell_text, cells)
    words = [text in ("", "∞") or (header_key(text) in _NO_LIMIT and text[0] != "-") for text in texts]
    unlimited, limited = np.array(words, dtype=bool)[codes], replace(table)
    limited.keep(~unlimited)
    capacity = np.full(len(table), np.inf)
    if len(limited):
        capacity[~unlimited] = limited.numbers("capacity")
    if (blank := table.blanks("capacity")).any():
        names = np.array(table.texts(key), dtype=object)[blank].tolist()
        table.findings.note(
            f"the capacity of {quote_some(list(dict.fromkeys(names)))} is blank, which means no limit",
            "write 'unlimited' if that is meant",
            kind="figure_assumed",
            warning=True,
        )
    return capacity


def candidates(customers: Places, demand: Floats, kept: Collection[str], findings: Findings) -> Places:
    """The customers' own places. Of too many, the well-spread ones, and those whose names are `kept`."""
    count = len(customers.names)
    most = min(MOST_CANDIDATES, limits.ARRAY_CELLS.most // count)
    if count <= most or not customers.is_complete:
        findings.note(
            f"There is no sites table, so the candidates are the places of the {counted(count, 'customer')}.",
            kind="no_sites",
        )
        return customers
    spherical, points = next(iter(customers.points.items()))
    first = [place for place, name in enumerate(customers.names) if name in kept]
    chosen = _spread(unit_vectors(points) if spherical else points, demand, first, most)
    findings.note(
        f"There is no sites table, so the candidates are {len(chosen):,} well-spread places of the "
        f"{count:,} customers. The bound and the gap hold for these candidates only.",
        "Give a sites table to choose them yourself.",
        kind="candidates_sampled",
        warning=len(chosen) == most,  # otherwise every different place is among them
    )
    return customers.only(chosen)


def _spread(points: Floats, demand: Floats, first: list[int], most: int) -> Ints:
    """Each next is the customer whose demand would travel farthest to those that are chosen."""
    weight = demand + (demand.mean() or 1.0) / 10  # so that small customers far from the rest count too
    axes, chosen = np.ascontiguousarray(points.T), list[int]()
    pull, waiting = np.full(len(points), np.inf), first[::-1] or [int(weight.argmax())]
    while waiting or (len(chosen) < most and pull.max() > 0):
        chosen.append(waiting.pop() if waiting else int(pull.argmax()))
        apart = np.sqrt(sum((axis - axis[chosen[-1]]) ** 2 for axis in axes))
        np.minimum(pull, weight * apart, out=pull)
    return np.sort(chosen)
