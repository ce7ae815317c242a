"""Cases with a known nominal demand: the paper's four, and seeded random ones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import histopt
from histopt.arrays import Floats

PAPER_RANGES = (0.10, 0.08)
# The OR-Library file, the copies of each of its sites and customers, and the periods.
PAPER_CASES = {1: ("cap41", 1, 10), 2: ("cap81", 1, 10), 3: ("cap41", 3, 30), 4: ("cap81", 3, 30)}


@dataclass(frozen=True, eq=False)
class Tables:
    capacity: Floats
    fixed_cost: Floats
    unit_cost: Floats  # (sites, customers)
    demand: Floats  # (customers, periods)

    @property
    def paper_set(self) -> dict[str, Any]:
        """As options of `solve`. Each budget is a quarter of its row's uncertain values."""
        return {
            "ranges": PAPER_RANGES,
            "capacity_budgets": (len(self.demand) / 4,) * 2,
            "cost_budgets": (self.demand.size / 4,) * 2,
        }

    def write(self, folder: Path) -> Path:
        sites = {"site": [f"S{number + 1}" for number in range(len(self.capacity))]}
        customers = {"customer": [f"C{number + 1}" for number in range(len(self.demand))]}
        periods = {"period": [str(number + 1) for number in range(self.demand.shape[1])]}
        folder.mkdir(parents=True, exist_ok=True)
        costs = pd.DataFrame(self.unit_cost, pd.Index(sites["site"], name="site"), customers["customer"])
        costs.to_csv(folder / "costs.csv")
        for name, keys, columns in (
            ("sites", sites, {"capacity": self.capacity, "fixed_cost": self.fixed_cost}),
            ("demand", customers | periods, {"demand": self.demand.ravel()}),
        ):
            rows = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
            pd.DataFrame(columns, rows).to_csv(folder / f"{name}.csv")
        return folder


def paper_case(orlib: Path, number: int) -> Tables:
    """The paper does not say how it extended the files; our recipe is in docs/reference/paper.md."""
    file, copies, periods = PAPER_CASES[number]
    case = histopt.read_case(orlib / f"{file}.txt", format="orlib")
    assert case.demand is not None
    network, generator = case.network, np.random.default_rng(number)
    unit_cost = np.tile(network.unit_cost[0], (copies, copies))
    if copies > 1:
        unit_cost *= generator.uniform(0.9, 1.1, unit_cost.shape)
    usual = np.tile(np.minimum(case.demand.values[0], 0.75 * network.capacity.max()), copies)
    return Tables(
        capacity=np.tile(network.capacity, copies),
        fixed_cost=np.tile(network.fixed_cost, copies) * periods,
        unit_cost=unit_cost.round(4),
        demand=_by_period(usual, periods, generator),
    )


@dataclass(frozen=True)
class Recipe:
    """Places are uniform on a square, and a unit costs its distance."""

    sites: int
    customers: int
    periods: int
    per_site: float  # average customers that fill an average site, with the paper's reserve
    seed: int = 1
    unequal: bool = False  # capacities range from 0.5 to 1.5 times the average
    distances: bool = True  # or else each unit cost is drawn on its own
    fixed_rate: float = 1.5  # the fixed cost of a unit of capacity for a period

    @property
    def name(self) -> str:
        return f"{self.sites}x{self.customers}x{self.periods}-seed{self.seed}"

    def tables(self) -> Tables:
        generator = np.random.default_rng(self.seed)
        sites, customers = generator.random((self.sites, 1, 2)), generator.random((self.customers, 2))
        usual = generator.uniform(10, 100, self.customers)
        demand = _by_period(usual, self.periods, generator)
        size = generator.uniform(0.5, 1.5, self.sites) if self.unequal else np.ones(self.sites)
        capacity = np.round(self.per_site * usual.mean() * (1 + max(PAPER_RANGES)) * size / size.mean())
        fixed_cost = self.fixed_rate * self.periods * capacity * generator.uniform(0.8, 1.2, self.sites)
        unit_cost = np.linalg.norm(sites - customers, axis=2)
        if not self.distances:
            unit_cost = generator.random(unit_cost.shape)
        return Tables(capacity, fixed_cost.round(2), (10 * unit_cost).round(4), demand)


def economies_of_scale(sites: int, customers: int, periods: int, seed: int = 1) -> Tables:
    """Unequal sites that hold twice the demand, at a fixed cost that grows as the root of capacity."""
    generator = np.random.default_rng(seed)
    distance = np.linalg.norm(generator.random((sites, 1, 2)) - generator.random((customers, 2)), axis=2)
    usual = generator.uniform(5, 35, customers)
    capacity = generator.uniform(60, 160, sites)
    capacity *= 2 * usual.sum() / capacity.sum()
    fixed_cost = (generator.uniform(0, 90, sites) + 105 * np.sqrt(capacity)) * periods / 4
    demand = usual[:, None] * generator.uniform(0.8, 1.2, (customers, periods))
    return Tables(capacity, fixed_cost, 10 * distance, demand)


def _by_period(usual: Floats, periods: int, generator: np.random.Generator) -> Floats:
    return np.round(usual[:, None] * generator.uniform(0.8, 1.2, (len(usual), periods)))
