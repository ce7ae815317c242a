"""What the plants make and send, by name."""

import numpy as np
import pandas as pd

from histopt.network.audit import Audit
from histopt.network.problem import Problem


def inbound_table(problem: Problem, audit: Audit) -> pd.DataFrame:
    """The cheapest flows that cover the nominal loads. `cost` is that of making and bringing the quantity."""
    plants = problem.network.plants
    if plants is None or audit.supplied is None:
        return no_inbound()
    period, plant, site, product = flows = np.nonzero(audit.supplied.flow)
    return pd.DataFrame(
        {
            "period": np.array(problem.demand.periods, dtype=object)[period],
            "plant": np.array(plants.names, dtype=object)[plant],
            "site": np.array(problem.network.sites, dtype=object)[site],
            "product": np.array(plants.products, dtype=object)[product],
            "quantity": audit.supplied.flow[flows],
            "cost": audit.supplied.flow[flows] * plants.delivered_cost[plant, site, product],
        }
    )


def no_inbound() -> pd.DataFrame:
    names = {name: pd.Series(dtype=str) for name in ("period", "plant", "site", "product")}
    return pd.DataFrame(names | {name: pd.Series(dtype=float) for name in ("quantity", "cost")})


def plants_table(problem: Problem, audit: Audit) -> pd.DataFrame:
    """One row for each plant and product that it makes: all that it makes, and the most in one period."""
    plants = problem.network.plants
    assert plants is not None and audit.supplied is not None
    plant, product = np.nonzero(plants.capacity)
    made, capacity = audit.supplied.flow.sum(axis=2)[:, plant, product], plants.capacity[plant, product]
    return pd.DataFrame(
        {
            "plant": np.array(plants.names, dtype=object)[plant],
            "product": np.array(plants.products, dtype=object)[product],
            "capacity": capacity,
            "quantity": made.sum(axis=0),
            "peak_quantity": made.max(axis=0),
            "use": np.where(np.isinf(capacity), np.nan, made.max(axis=0) / capacity),
        }
    )
