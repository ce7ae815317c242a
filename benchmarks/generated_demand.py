"""Cases whose demand follows a known law, so that a plan's true protection can be drawn afresh."""

from dataclasses import dataclass

import numpy as np

from histopt.arrays import Floats
from histopt.network.case import Case, Network
from histopt.uncertainty.history import History


@dataclass(frozen=True, eq=False)
class Law:
    """Lognormal demand, whose logs share one factor."""

    mean: Floats
    variation: Floats  # standard deviation over mean
    correlation: float

    def draw(self, dates: int, generator: np.random.Generator) -> Floats:
        own, shared = generator.normal(size=(dates, len(self.mean))), generator.normal(size=(dates, 1))
        normal = np.sqrt(1 - self.correlation) * own + np.sqrt(self.correlation) * shared
        sigma = np.sqrt(np.log1p(self.variation**2))
        return self.mean * np.exp(sigma * normal - sigma**2 / 2)


def generated_case(
    seed: int, correlation: float, sites: int = 20, customers: int = 100, dates: int = 1000
) -> tuple[Case, Law]:
    """All the sites together hold three times the mean demand."""
    generator = np.random.default_rng(seed)
    law = Law(generator.uniform(5, 35, customers), generator.uniform(0.1, 0.6, customers), correlation)
    network = generated_network(generator, sites, customers, 3 * law.mean.sum())
    history = History(tuple(str(date + 1) for date in range(dates)), law.draw(dates, generator))
    return Case(network, history=history), law


def generated_network(
    generator: np.random.Generator, sites: int, customers: int, room: float, large_site: float = 0.0
) -> Network:
    """Places are uniform on a square. The sites hold `room` together; three are raised to `large_site`."""
    site_places, customer_places = generator.random((sites, 1, 2)), generator.random((customers, 2))
    capacity = generator.uniform(0.7, 1.3, sites)
    capacity *= room / capacity.sum()
    capacity[:3] = np.maximum(capacity[:3], large_site)
    return Network(
        sites=tuple(f"S{site + 1}" for site in range(sites)),
        customers=tuple(f"C{customer + 1}" for customer in range(customers)),
        capacity=capacity,
        fixed_cost=generator.uniform(0.8, 1.2, sites) * 30 * np.sqrt(capacity),
        unit_cost=10 * np.linalg.norm(site_places - customer_places, axis=2)[None],
    )
