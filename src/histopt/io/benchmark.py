"""The three file layouts in which capacitated location benchmarks are published."""

import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from histopt.arrays import Floats
from histopt.errors import InputError
from histopt.io import limits
from histopt.io.content import read_bytes
from histopt.messages import Note
from histopt.network.case import Case, Demand, Network

_WORD = re.compile(rb"\S+")
_ASK_CAPACITY = b"capacity"
_Parts = tuple[Floats, Floats, Floats, Floats]  # capacity, fixed cost, demand, costs (sites, customers)


def _orlib(numbers: Floats, sites: int, customers: int) -> _Parts:
    pairs, rows = numbers[: 2 * sites], numbers[2 * sites :].reshape(customers, sites + 1)
    return pairs[::2], pairs[1::2], rows[:, 0], rows[:, 1:].T


def _holmberg(numbers: Floats, sites: int, customers: int) -> _Parts:
    pairs, demand, costs = np.split(numbers, [2 * sites, 2 * sites + customers])
    return pairs[::2], pairs[1::2], demand, costs.reshape(sites, customers)


def _avella(numbers: Floats, sites: int, customers: int) -> _Parts:
    demand, capacity, fixed_cost, costs = np.split(numbers, np.cumsum([customers, sites, sites]))
    return capacity, fixed_cost, demand, costs.reshape(sites, customers)


FORMATS: dict[str, Callable[[Floats, int, int], _Parts]] = {
    "orlib": _orlib,
    "holmberg": _holmberg,
    "avella": _avella,
}


def read_benchmark(path: Path, format: str, capacity: float | None = None) -> Case:
    """Read a file with one period. `capacity` replaces that of every site."""
    return parse_benchmark(read_bytes(path), str(path), format, capacity)


def parse_benchmark(content: bytes, place: str, format: str, capacity: float | None = None) -> Case:
    if format not in FORMATS:
        raise InputError(
            f"--format {format} is unknown",
            f"choose one of {', '.join(FORMATS)}",
            kind="bad_option",
            value=format,
        )
    # Some published files are padded with NUL bytes, and stray numbers follow the padding.
    content = content.partition(b"\0")[0].removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a \r\n")
    sites, customers = _sizes(content, place)
    if format == "avella":
        sites, customers = customers, sites
    limits.SITES.enforce(sites, place)
    limits.CUSTOMERS.enforce(customers, place)
    limits.ARRAY_CELLS.enforce(sites * customers, place, "sites by customers")

    numbers = _numbers(content, place, 2 + 2 * sites + customers + sites * customers)
    capacities, fixed_cost, demand, costs = FORMATS[format](numbers[2:], sites, customers)
    if any(np.isnan(part).any() for part in (fixed_cost, demand, costs)):
        raise InputError(
            "the word 'capacity' stands where a number belongs",
            "check --format",
            kind="not_a_number",
            source=place,
            value="capacity",
        )
    if capacity is not None:
        capacities = np.full(sites, float(capacity))
    if np.isnan(capacities).any():
        raise InputError(
            "the file leaves the capacity to you",
            "give it with --capacity N",
            kind="missing_option",
            source=place,
        )

    notes: tuple[Note, ...] = ()
    if format != "avella":
        demand, notes = _without_zeros(demand, costs, place)
        costs = costs / np.where(demand > 0, demand, 1)
    network = Network(
        sites=tuple(f"S{number + 1}" for number in range(sites)),
        customers=tuple(f"C{number + 1}" for number in range(customers)),
        capacity=capacities.copy(),
        fixed_cost=fixed_cost.copy(),
        unit_cost=np.ascontiguousarray(costs)[None],
    )
    return Case(network, Demand(("1",), demand[None].copy()), notes=notes)


def _without_zeros(demand: Floats, costs: Floats, place: str) -> tuple[Floats, tuple[Note, ...]]:
    """These layouts charge for a whole customer even if it wants nothing, which no unit cost can express."""
    charged = (demand == 0) & costs.any(axis=0)
    if not charged.any():
        return demand, ()
    trace = 1e-12 * (demand.max() or 1.0)
    problem = f"{charged.sum()} customers without demand were given {trace:g}, so that their cost counts."
    note = Note(problem, kind="demand_assumed", source=place)
    return np.where(charged, trace, demand), (note,)


def _sizes(content: bytes, place: str) -> tuple[int, int]:
    sizes = [_number(word[0]) for word in itertools.islice(_WORD.finditer(content), 2)]
    if len(sizes) < 2 or not all(size >= 1 and size.is_integer() for size in sizes):
        raise InputError(
            "a benchmark file starts with its numbers of sites and customers",
            "check the file, or leave out --format",
            kind="not_a_case",
            source=place,
            row=1,
            place=f"{place}, line 1",
        )
    return int(sizes[0]), int(sizes[1])


def _number(word: bytes) -> float:
    """The word's value: NaN where the file asks for a capacity, and -1 if it is no fit number."""
    try:
        value = float(word)
    except ValueError:
        return math.nan if word.lower() == _ASK_CAPACITY else -1.0
    return value if value == 0 or 1 / limits.LARGEST_NUMBER <= value <= limits.LARGEST_NUMBER else -1.0


def _numbers(content: bytes, place: str, expected: int) -> Floats:
    words = itertools.islice(_WORD.finditer(content), expected + 1)
    numbers = np.fromiter((_number(word[0]) for word in words), dtype=float)
    if (numbers < 0).any():
        word = next(itertools.islice(_WORD.finditer(content), int(np.argmax(numbers < 0)), None))
        line = content.count(b"\n", 0, word.start()) + 1
        shown = word[0][:40].decode(errors="replace")
        raise InputError(
            f"{shown!r} is not a usable number of 0 or more",
            "correct it",
            kind="not_a_number",
            source=place,
            row=line,
            place=f"{place}, line {line}",
            value=shown,
        )
    if len(numbers) != expected:
        found = "more" if len(numbers) > expected else f"{len(numbers):,}"
        raise InputError(
            f"the sizes on the first line call for {expected:,} numbers, but there are {found}",
            "check that the file is whole",
            kind="damaged_file",
            source=place,
        )
    return numbers
