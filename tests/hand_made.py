"""Problems and plans from plain lists, and a solver by enumeration that shares no code with the product."""

import itertools
import math

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from histopt.network.case import Case, Demand, Network
from histopt.network.plan import Plan
from histopt.network.problem import Problem, Rules, Uncertainty


def make_case(capacity, demand, *, fixed=None, cost=None, handling=None, opened=(), closed=(), distance=None):
    """Sites are A, B, C..., customers c1, c2... and periods 1, 2..."""
    demand = np.atleast_2d(np.array(demand, dtype=float))
    sites, (periods, customers) = len(capacity), demand.shape
    cost = np.ones((sites, customers)) if cost is None else np.array(cost, dtype=float)
    labels = tuple(str(period + 1) for period in range(periods))
    status = np.full(sites, "candidate")
    status[list(opened)], status[list(closed)] = "open", "closed"
    network = Network(
        sites=tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:sites]),
        customers=tuple(f"c{number + 1}" for number in range(customers)),
        capacity=np.array(capacity, dtype=float),
        fixed_cost=np.zeros(sites) if fixed is None else np.array(fixed, dtype=float),
        attributes={
            "status": status,
            "handling_cost": np.zeros(sites) + (0 if handling is None else handling),
        },
        unit_cost=cost.reshape(-1, sites, customers),
        cost_periods=labels if cost.ndim == 3 else (),
        distance=None if distance is None else np.array(distance, dtype=float),
    )
    return Case(network, Demand(labels, demand))


def make_problem(case, sets=(), cost_set=None, **rules):
    uncertainty = Uncertainty(case.demand.values, tuple(sets), cost_set) if sets or cost_set else None
    return Problem(case.network, case.demand, Rules(**rules), uncertainty)


def make_plan(is_open, flows):
    """Each flow is (period, customer, site) and perhaps a share."""
    rows = np.array([(*flow, 1.0)[:4] for flow in flows], dtype=float).reshape(-1, 4)
    return Plan(np.array(is_open, dtype=bool), *rows[:, :3].T.astype(np.int64), rows[:, 3])


def random_case(seed, sites=3, customers=4, periods=2, tightness=0.55, forbidden=0.0, **keywords):
    random = np.random.default_rng(seed)
    demand = random.integers(5, 30, (periods, customers))
    distance = random.uniform(1, 10, (sites, customers)).round(2)
    return make_case(
        (random.uniform(0.7, 1.3, sites) * demand.sum(axis=1).max() / sites / tightness).round(),
        demand,
        fixed=random.integers(20, 200, sites),
        cost=np.where(random.random(distance.shape) < forbidden, np.inf, distance),
        distance=distance,
        **keywords,
    )


def multirange_reserve(ranges, budgets):
    """The reserve as the linear program that defines it."""

    def reserve(exposure):
        count, bands = len(exposure), len(ranges)
        rows = np.vstack([np.tile(np.eye(bands), count), np.repeat(np.eye(count), bands, axis=1)])
        limits = [*budgets, *[1] * count]
        return -linprog(-np.outer(exposure, ranges).ravel(), A_ub=rows, b_ub=limits).fun

    return reserve


def poured_reserve(ranges, budgets):
    """The same reserve, quickly: pour each budget, widest range first, over the largest exposures."""

    def reserve(exposure):
        left = sorted(([size, 1.0] for size in exposure), reverse=True)
        total = 0.0
        for reach, budget in sorted(zip(ranges, budgets, strict=True), reverse=True):
            for item in left:
                used = min(item[1], budget)
                total, item[1], budget = total + reach * used * item[0], item[1] - used, budget - used
        return total

    return reserve


def no_reserve(exposure):
    return 0.0


def unit_costs(case, max_distance=None, shortage_cost=None):
    """By period, site and customer, with handling. With a shortage cost, the last site is "unserved"."""
    network, (periods, customers) = case.network, case.demand.values.shape
    cost = np.zeros((periods, 1, 1)) + network.unit_cost + network.handling_cost[:, None]
    if max_distance is not None:
        cost[:, network.distance > max_distance] = np.inf
    if shortage_cost is not None:
        cost = np.concatenate([cost, np.full((periods, 1, customers), shortage_cost)], axis=1)
    for customer, site in enumerate(network.attributes.get("pinned_site", ())):
        if site >= 0:
            cost[:, np.arange(cost.shape[1]) != site, customer] = np.inf
    return cost


def site_choices(case, min_sites=0, max_sites=None, fixed_per_period=False):
    """Every set of sites that the rules allow, with its fixed cost."""
    network = case.network
    for choice in map(np.array, itertools.product([False, True], repeat=len(network.sites))):
        allowed = (choice >= network.forced_open).all() and not (choice & network.forced_closed).any()
        allowed &= all(choice[site] for site in network.attributes.get("pinned_site", ()) if site >= 0)
        if allowed and min_sites <= choice.sum() <= (math.inf if max_sites is None else max_sites):
            payments = len(case.demand.periods) if fixed_per_period else 1
            yield choice, network.fixed_cost[choice].sum() * payments


def brute_force(case, reserve=no_reserve, cost_reserve=None, max_distance=None, shortage_cost=None, **counts):
    """The least worst-case cost with one site for each customer, or inf."""
    capacity, demand = case.network.capacity, case.demand.values
    cost, (periods, customers) = unit_costs(case, max_distance, shortage_cost), demand.shape
    fitting = [[] for _ in demand]
    for period in range(periods):
        for sites in map(np.array, itertools.product(range(cost.shape[1]), repeat=customers)):
            bills = cost[period, sites, np.arange(customers)]
            loads = [np.where(sites == site, demand[period], 0) for site in range(len(capacity))]
            if np.isfinite(bills).all() and all(
                load.sum() + reserve(load) <= room + 1e-9 for load, room in zip(loads, capacity, strict=True)
            ):
                fitting[period].append((set(sites), bills * demand[period]))
    best = math.inf
    for choice, fixed in site_choices(case, **counts):
        usable = {*np.flatnonzero(choice), len(capacity)}
        options = [sorted((bills for used, bills in each if used <= usable), key=sum) for each in fitting]
        for combination in itertools.product(*(each if cost_reserve else each[:1] for each in options)):
            bills = np.concatenate(combination)
            if fixed + bills.sum() < best:
                best = min(best, fixed + bills.sum() + (cost_reserve or no_reserve)(bills))
    return best


def split_optimum(case, deviations=((0.0,),), max_distance=None, shortage_cost=None, **counts):
    """The least cost with shared customers: one linear program for each set of sites and period.

    `deviations` lists the corners of the capacity set, relative to demand.
    """
    capacity, demand = case.network.capacity, case.demand.values
    cost = unit_costs(case, max_distance, shortage_cost)
    places, customers = cost.shape[1:]
    best = math.inf
    for choice, total in site_choices(case, **counts):
        usable = np.append(choice, True)[:places, None]
        for rates, need in zip(cost, demand, strict=True):
            allowed = (usable & np.isfinite(rates)).ravel()
            loads = [np.kron(np.eye(len(capacity), places), need * (1 + np.array(v))) for v in deviations]
            answer = linprog(
                np.where(allowed, (rates * need).ravel(), 0),
                A_ub=np.vstack(loads),
                b_ub=np.tile(capacity, len(loads)),
                A_eq=np.tile(np.eye(customers), places),
                b_eq=np.ones(customers),
                bounds=[(0, float(each)) for each in allowed],
            )
            total += answer.fun if answer.success else math.inf
        best = min(best, total)
    return best


def write_case(case, folder):
    """A one-layer case as clean CSV files."""
    network = case.network
    folder.mkdir(parents=True, exist_ok=True)
    sites = {"site": network.sites, "capacity": network.capacity, "fixed_cost": network.fixed_cost}
    pd.DataFrame(sites).to_csv(folder / "sites.csv", index=False)
    demand = pd.DataFrame(case.demand.values, case.demand.periods, network.customers).stack()
    demand.rename_axis(["period", "customer"]).rename("demand").to_csv(folder / "demand.csv")
    costs = pd.DataFrame(network.unit_cost[0], network.sites, network.customers).stack()
    costs[np.isfinite(costs)].rename_axis(["site", "customer"]).rename("unit_cost").to_csv(
        folder / "costs.csv"
    )
    return folder
