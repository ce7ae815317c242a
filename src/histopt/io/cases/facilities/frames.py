"""Sizes, plants and products as long tables, for a case that is written out."""

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.network.case import Case
from histopt.network.facilities import ONE_PRODUCT, Plants


def sizes_frame(case: Case) -> pd.DataFrame | None:
    if (sizes := case.network.sizes) is None:
        return None
    figures = {name: getattr(sizes, name) for name in ("capacity", "fixed_cost", "handling_cost", "min_load")}
    return pd.DataFrame({"site": np.array(case.network.sites)[sizes.site], "size": sizes.name, **figures})


def supply_frame(case: Case) -> pd.DataFrame | None:
    """With a capacity of 0 for what a plant does not make."""
    if (plants := case.network.plants) is None:
        return None
    plant, product = np.indices(plants.capacity.shape).reshape(2, -1)
    capacity = np.where(np.isinf(plants.capacity), "unlimited", plants.capacity.astype(object)).ravel()
    columns = {"plant": np.array(plants.names)[plant], **_product(plants, product), "capacity": capacity}
    columns["unit_cost"] = plants.unit_cost.ravel()
    if plants.points is not None and case.network.geography is not None:
        across, up = plants.points[plant].T
        columns |= {"lat": up, "lon": across} if case.network.geography.spherical else {"x": across, "y": up}
    return pd.DataFrame(columns)


def inbound_frame(case: Case) -> pd.DataFrame | None:
    if (plants := case.network.plants) is None:
        return None
    is_alike = (plants.lane_cost == plants.lane_cost[..., :1]).all()
    cost = plants.lane_cost[..., :1] if is_alike else plants.lane_cost
    plant, site, product = np.indices(cost.shape).reshape(3, -1)
    names = {"plant": np.array(plants.names)[plant], "site": np.array(case.network.sites)[site]}
    unit_cost = np.where(np.isinf(cost), np.nan, cost).ravel()
    return pd.DataFrame(names | ({} if is_alike else _product(plants, product)) | {"unit_cost": unit_cost})


def by_product(frame: pd.DataFrame, case: Case, mix: Floats | None) -> pd.DataFrame:
    """Parts each row of a table of dates by customers. Without a mix of its own, it takes the plants'."""
    plants = case.network.plants
    if plants is None or plants.products == (ONE_PRODUCT,):
        return frame
    shape = (len(frame) // len(case.network.customers), len(case.network.customers), len(plants.products))
    shares = np.broadcast_to(plants.mix if mix is None else mix, shape).reshape(len(frame), -1)
    row, product = np.nonzero(shares)
    parted = frame.iloc[row].reset_index(drop=True)
    amounts = parted.columns[2:]
    parted[amounts] = parted[amounts].mul(shares[row, product], axis=0)
    parted.insert(2, "product", np.array(plants.products)[product])
    return parted


def _product(plants: Plants, product: np.ndarray) -> dict[str, np.ndarray]:
    return {} if plants.products == (ONE_PRODUCT,) else {"product": np.array(plants.products)[product]}
