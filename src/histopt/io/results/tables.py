"""An audited plan as tables, by name."""

import numpy as np
import pandas as pd

from histopt.io.results.record import Costs
from histopt.network.audit import Audit
from histopt.network.plan import Plan
from histopt.network.problem import Problem
from histopt.network.protection.sizing import Needed


def costs_of(problem: Problem, plan: Plan, audit: Audit) -> Costs:
    served = plan.site < len(problem.network.sites)
    serving, shortage = (float(audit.flow_cost[each].sum()) for each in (served, ~served))
    return Costs(audit.fixed_cost, serving, shortage, audit.cost_reserve, audit.supply_cost)


def sites_table(problem: Problem, plan: Plan, audit: Audit, needed: Needed | None = None) -> pd.DataFrame:
    """A closed site that has sizes shows the figures of its largest."""
    network, sizes = problem.sized(plan).network, problem.network.size_names(plan.size)
    sized = {"needed_capacity": [needed.get(site, np.nan) for site in network.sites]} if needed else {}
    return pd.DataFrame(
        {
            "site": network.sites,
            "open": plan.is_open,
            **({"size": [sizes.get(site, "") for site in network.sites]} if problem.network.sizes else {}),
            "capacity": network.capacity,
            "fixed_cost": network.fixed_cost,
            "peak_load": audit.load.max(axis=0),
            "peak_reserve": audit.reserve.max(axis=0),
            **sized,
        }
    )


def loads_table(problem: Problem, plan: Plan, audit: Audit) -> pd.DataFrame:
    """One row for each period and open site."""
    period, site = np.nonzero(np.broadcast_to(plan.is_open, audit.load.shape))
    return pd.DataFrame(
        {
            "period": _names(problem.demand.periods)[period],
            "site": _names(problem.network.sites)[site],
            "load": audit.load[period, site],
            "reserve": audit.reserve[period, site],
            "capacity": problem.sized(plan).network.capacity[site],
        }
    )


def flow_tables(problem: Problem, plan: Plan, audit: Audit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The assignment, and the demand that is left unserved. `demand` and `cost` are those of the share."""
    network = problem.network
    flows = pd.DataFrame(
        {
            "period": _names(problem.demand.periods)[plan.period],
            "customer": _names(network.customers)[plan.customer],
            "site": _names((*network.sites, ""))[plan.site],
            "share": plan.share,
            "demand": problem.demand.values[plan.period, plan.customer] * plan.share,
            "cost": audit.flow_cost,
        }
    )
    order = np.lexsort((plan.site, plan.customer, plan.period))
    order = order[plan.share[order] > 0]
    served = plan.site[order] < len(network.sites)
    unserved = flows.iloc[order[~served]].drop(columns="site")
    if network.sizes is not None:  # so that the assignment is the whole plan
        sizes = network.size_names(plan.size)
        flows["size"] = _names(tuple(sizes.get(site, "") for site in (*network.sites, "")))[plan.site]
    return (
        flows.iloc[order[served]].reset_index(drop=True),
        unserved[unserved["demand"] > 0].reset_index(drop=True),
    )


def _names(names: tuple[str, ...]) -> np.ndarray:
    return np.array(names, dtype=object)
