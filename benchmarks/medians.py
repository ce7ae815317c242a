"""Public p-median and uncapacitated files, as tables. docs/reference/paper.md gives their sources."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from benchmarks.cases import Tables
from histopt.arrays import Floats

Posed = tuple[Tables, int | None]  # with the most sites that may open


def pmed(file: Path) -> Posed:
    numbers = np.array(file.read_text().split(), int)
    size, _, medians = numbers[:3]
    lengths = np.zeros((size, size))
    for start, end, length in numbers[3:].reshape(-1, 3):  # of a repeated edge, the last length holds
        lengths[start - 1, end - 1] = lengths[end - 1, start - 1] = length
    return _tables(shortest_path(lengths), np.ones(size), np.full(size, size)), int(medians)


def pmedcap(file: Path) -> Posed:
    numbers = np.array(file.read_text().split(), float)
    size, medians, capacity = numbers[2:5]
    rows = numbers[5:].reshape(-1, 4)
    distance = np.floor(cdist(rows[:, 1:3], rows[:, 1:3]))
    return _tables(distance, rows[:, 3], np.full(int(size), capacity)), int(medians)


def lorena(file: Path) -> Posed:
    numbers = np.array(file.read_text().split(), float)
    rows = numbers[2:].reshape(-1, 4)
    return _tables(cdist(rows[:, :2], rows[:, :2]), rows[:, 3], rows[:, 2]), int(numbers[1])


def koerkel_ghosh(file: Path) -> Posed:
    numbers = np.array(file.read_text().split()[2:], float)
    sites, customers = numbers[:2].astype(int)
    rows = numbers[3:].reshape(sites, -1)
    return _tables(rows[:, 2:], np.ones(customers), np.full(sites, customers), rows[:, 1]), None


def _tables(whole_cost: Floats, demand: Floats, capacity: Floats, fixed_cost: Floats | None = None) -> Tables:
    fixed_cost = np.zeros(len(capacity)) if fixed_cost is None else fixed_cost
    return Tables(capacity.astype(float), fixed_cost, whole_cost / demand, demand[:, None])


READERS: dict[str, Callable[[Path], Posed]] = {
    "pmed": pmed,
    "pmedcap": pmedcap,
    "lorena": lorena,
    "koerkel-ghosh": koerkel_ghosh,
}
