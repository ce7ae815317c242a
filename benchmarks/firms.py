"""Networks with all that a firm has at once: plants, products, sizes, least loads and a service rule."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.towns import Question

SITES, CUSTOMERS, PLANTS, PRODUCTS = 60, 600, 5, 4
SPARE_SUPPLY = 0.25
# A size's capacity as a share of total demand, and its fixed cost over the small size's.
SIZES = {"small": (0.09, 1.0), "large": (0.22, 1.7)}
LEAST_USE = 0.5
INBOUND_RATE = 0.4  # the outbound rate is 1
FIXED_KM = 18.0  # a small site costs as much as carrying all demand this far


def random_points(seed: int = 1) -> pd.DataFrame:
    """Uniform on about as much ground as the United States, with demands uniform on 5 to 35."""
    generator = np.random.default_rng(seed)
    columns = {"lat": (28, 46), "lon": (-118, -78), "demand": (5, 35)}
    points = pd.DataFrame({name: generator.uniform(*span, CUSTOMERS) for name, span in columns.items()})
    return points.assign(name=[f"P{number}" for number in points.index])


def write_firm(folder: Path, towns: pd.DataFrame, periods: int, seed: int = 1) -> Path:
    """The first towns are the candidates. Each product is made by all plants but one."""
    generator, towns = np.random.default_rng(seed), towns[:CUSTOMERS]
    Question("", towns, SITES, periods).write(folder)
    sites = pd.read_csv(folder / "sites.csv")[["site", "lat", "lon"]]
    totals = pd.read_csv(folder / "demand.csv")
    mix = np.repeat(generator.dirichlet(np.full(PRODUCTS, 2.0), len(towns)), periods, axis=0)
    mix *= generator.uniform(0.8, 1.2, mix.shape) if periods > 1 else 1.0
    by_product = pd.DataFrame(totals[["demand"]].to_numpy() * mix, columns=_names("product", PRODUCTS))
    demand = totals[["customer", "period"]].join(by_product)
    demand = demand.melt(["customer", "period"], var_name="product", value_name="demand")
    peaks = demand.groupby(["product", "period"])["demand"].sum().groupby("product").max()
    tables = {
        "sites": sites,
        "demand": demand,
        "sizes": _sizes(sites["site"], towns["demand"].sum(), periods, generator),
        "supply": _supply(towns, peaks, generator),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def _names(kind: str, count: int) -> list[str]:
    return [f"{kind} {number + 1}" for number in range(count)]


def _sizes(sites: pd.Series, total: float, periods: int, generator: np.random.Generator) -> pd.DataFrame:
    rents = FIXED_KM * total * periods * generator.uniform(0.8, 1.2, len(sites))
    rows = [
        (site, size, share * total, times * rent, LEAST_USE * share * total)
        for site, rent in zip(sites, rents, strict=True)
        for size, (share, times) in SIZES.items()
    ]
    return pd.DataFrame(rows, columns=["site", "size", "capacity", "fixed_cost", "min_load"])


def _supply(towns: pd.DataFrame, peaks: pd.Series, generator: np.random.Generator) -> pd.DataFrame:
    plants = towns.sample(PLANTS, random_state=generator)[["lat", "lon"]].assign(
        plant=_names("plant", PLANTS)
    )
    parts = []
    for product, peak in peaks.items():
        makers = plants.sample(PLANTS - 1, random_state=generator)
        capacity = (1 + SPARE_SUPPLY) * peak * generator.dirichlet(np.full(len(makers), 5.0))
        unit_cost = generator.uniform(20, 60, len(makers))
        parts.append(makers.assign(product=product, capacity=capacity, unit_cost=unit_cost))
    return pd.concat(parts)


def write_opex(source: Path, folder: Path) -> Path:
    """Opex Analytics' exercise, with its customers as candidates, and 1 a unit and mile on both legs."""
    tables = {
        "supply": ("capacity", ["plant", "product", "capacity", "unit_cost"]),
        "demand": ("demand", ["customer", "product", "demand"]),
        "costs": ("dist_c2c", ["site", "customer", "unit_cost"]),
        "inbound": ("dist_p2c", ["plant", "site", "unit_cost"]),
        "sites": ("customers", ["site"]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, (file, columns) in tables.items():
        table = pd.read_csv(source / f"{file}.csv").iloc[:, : len(columns)]
        table.set_axis(columns, axis=1).to_csv(folder / f"{name}.csv", index=False)
    return folder
