"""The sizes that a plan names, matched to the case's."""

from collections.abc import Sequence

import numpy as np

from histopt.arrays import Ints
from histopt.io.findings import Findings
from histopt.io.tables.names import did_you_mean, quote
from histopt.io.tables.values.labels import positions
from histopt.network.case import Network
from histopt.words import listing


def named_sizes(
    pairs: Sequence[tuple[str, str]], network: Network, findings: Findings, source: str
) -> Ints | None:
    """By site, its row in the sizes, or -1. An unknown site is left to whoever matches the flows."""
    if (sizes := network.sizes) is None:
        return None
    chosen = np.full(len(network.sites), -1)
    for site, (name, size) in zip(positions([name for name, _ in pairs], network.sites), pairs, strict=True):
        rows = np.flatnonzero(sizes.site == site)
        if not len(rows):
            continue
        known = tuple(sizes.name[row] for row in rows)
        (place,) = positions([size], known)
        if place < 0:
            problem = f"{quote(size)} is not among the sizes of site {name}"
            remedy = did_you_mean(size, known) or f"give {listing(known, conjunction='or')}"
            findings.fault(problem, remedy, kind="unknown_name", source=source, column="size", value=size)
        elif chosen[site] not in (-1, rows[place]):
            problem = f"site {name} has the sizes {quote(sizes.name[chosen[site]])} and {quote(size)}"
            findings.fault(problem, "give it one", kind="repeated", source=source, column="size", value=size)
        else:
            chosen[site] = rows[place]
    return chosen
