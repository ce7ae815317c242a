"""Random problems with every feature, and their optimum by a model that shares no code with the product."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from histopt.network.facilities import Plants, Sizes
from histopt.network.problem import Problem, Rules, Uncertainty
from histopt.network.service_rule import ServiceRule
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import random_case

FEATURES = ("sizes", "min_load", "service", "supply")
MIXES = [mix for count in range(1, 5) for mix in itertools.combinations(FEATURES, count)]


def with_sizes(network, rows):
    """Each row is (site, name, capacity, fixed cost, handling cost, least load), sorted by site."""
    site, name, *figures = zip(*rows, strict=True)
    return network.with_sizes(Sizes(np.array(site), name, *np.array(figures, dtype=float)))


def with_plants(network, capacity, lanes, unit_cost=0.0, mix=None):
    """Plants P1, P2... and products k1, k2... `capacity` is (plants, products), `lanes` (plants, sites)."""
    capacity = np.array(capacity, dtype=float).reshape(len(capacity), -1)
    count, products = capacity.shape
    lanes = np.array(lanes, dtype=float).reshape(count, len(network.sites), -1) + np.zeros(products)
    mix = np.full((len(network.customers), products), 1 / products) if mix is None else np.array(mix, float)
    names = [
        tuple(f"{letter}{n + 1}" for n in range(size)) for letter, size in (("P", count), ("k", products))
    ]
    return replace(network, plants=Plants(*names, capacity, unit_cost + np.zeros_like(capacity), lanes, mix))


def random_problem(seed, mix, sites=3, customers=5, periods=None):
    """With the features in `mix`, and a random choice of the older rules and of a reserve."""
    random = np.random.default_rng([seed, *map(FEATURES.index, mix)])

    def chance(probability):
        return bool(random.random() < probability)

    periods = periods or 1 + chance(0.5)
    case = random_case(
        random.integers(2**32),
        sites,
        customers,
        periods,
        tightness=0.45,
        forbidden=0.1 * chance(0.3),
        handling=random.integers(0, 3, sites) * chance(0.5),
        opened=[0] * chance(0.25),
        closed=[sites - 1] * chance(0.1),
    )
    network, values = case.network, case.demand.values * (random.random((periods, customers)) > 0.08)
    demand, attributes = replace(case.demand, values=values), dict(network.attributes)
    # Costs that do not follow distance, so that a service rule has something to change.
    network = replace(network, distance=random.uniform(1, 10, (sites, customers)).round(1))
    if chance(0.15):
        attributes["pinned_site"] = np.where(np.arange(customers) == 0, 1, -1)
    if "min_load" in mix:
        attributes["min_load"] = (network.capacity * random.uniform(0.2, 0.7, sites)).round()
    network = replace(network, attributes=attributes)
    if "sizes" in mix:
        network = with_sizes(network, list(_random_sizes(random, network)))
    if "supply" in mix:
        network, demand = _with_random_plants(random, network, demand)
    service = [(random.uniform(0.3, 0.7), 5), (random.uniform(0.7, 1), 8)][: 1 + chance(0.5)]
    rules = Rules(
        split=chance(0.4),
        min_sites=2 * chance(0.15),
        max_sites=sites - 1 if chance(0.3) else None,
        max_distance=9.0 if chance(0.2) else None,
        shortage_cost=float(random.integers(8, 25)) if chance(0.3) else None,
        fixed_per_period=chance(0.3),
        service=tuple(ServiceRule.of(round(share, 2), reach) for share, reach in service if "service" in mix),
    )
    sets = [
        Multirange((reach,), (float(random.integers(1, 3)),)) for reach in random.uniform(0.1, 0.3, sites)
    ]
    capacity_sets = tuple(sets[: random.choice([0, 0, 1, sites])])
    cost_set = sets[0] if chance(0.25) else None
    uncertainty = Uncertainty(values, capacity_sets, cost_set) if capacity_sets or cost_set else None
    return Problem(network, demand, rules, uncertainty)


def _random_sizes(random, network):
    for site, (capacity, fixed) in enumerate(zip(network.capacity, network.fixed_cost, strict=True)):
        for number, factor in enumerate([1.4, 0.5, 0.9][: random.choice([0, 1, 2, 2, 3]) if site else 2]):
            figures = (
                capacity * factor,
                fixed * factor**0.8,
                random.integers(3),
                network.min_load[site] * factor,
            )
            yield site, f"size {number}", *np.round(figures)


def _with_random_plants(random, network, demand):
    count, products = random.integers(2, 4), random.integers(1, 4)
    mix = random.random((*demand.values.shape, products)) * (random.random(products) < 0.8)
    mix[..., 0] += 0.2
    mix /= mix.sum(axis=2, keepdims=True)
    peak = np.einsum("tj,tjk->tk", demand.values, mix).max(axis=0)
    weight = random.uniform(0.3, 1, (count, products)) * (random.random((count, products)) < 0.85) + 1e-9
    capacity = (weight / weight.sum(axis=0) * peak * random.uniform(0.97, 1.5, products)).round()
    capacity[random.random(capacity.shape) < 0.1] = np.inf
    lanes = random.uniform(0, 6, (count, len(network.sites), random.choice([1, products]))).round(1)
    lanes[random.random(lanes.shape) < 0.1] = np.inf
    return with_plants(network, capacity, lanes, random.integers(0, 5, capacity.shape)), replace(
        demand, mix=mix
    )


class _Program:
    """Variables are any hashable keys, and an expression is a dict from key to coefficient."""

    def __init__(self):
        self.cost, self.binary, self.rows = defaultdict(float), set(), []

    def require(self, low, expression, high):
        self.rows.append((low, expression, high))

    def minimum(self):
        keys = list(dict.fromkeys([*self.cost, *(key for _, row, _ in self.rows for key in row)]))
        low, rows, high = zip(*self.rows, strict=True)
        is_binary = np.array([key in self.binary for key in keys])
        answer = milp(
            [self.cost[key] for key in keys],
            constraints=LinearConstraint([[row.get(key, 0.0) for key in keys] for row in rows], low, high),
            integrality=is_binary,
            bounds=Bounds(0, np.where(is_binary, 1, np.inf)),
            options={"mip_rel_gap": 0},
        )
        assert answer.status in (0, 2)
        return answer.fun if answer.success else math.inf


def optimum(problem):
    """The least worst-case cost, or inf. A set has one range and a whole budget: we list its corners."""
    network, rules, demand = problem.network, problem.rules, problem.demand.values
    program, options = _Program(), _options(network)
    _choose_sites(program, problem, options)
    price = _serve(program, problem, options)
    for t, (i, s) in itertools.product(range(len(demand)), options):
        capacity, _, _, least = options[i, s]
        load = {key: demand[t, key[2]] for key in price if key[:2] == (t, (i, s))}
        program.require(0, {**load, ("open", i, s): -least}, math.inf)
        deviations = problem.uncertainty and problem.uncertainty.capacity_set(i)
        for risen, reach in _corners(deviations, range(demand.shape[1])):
            worst = {key: size * (1 + reach * (key[2] in risen)) for key, size in load.items()}
            program.require(-math.inf, {**worst, ("open", i, s): -capacity}, 0)
    program.cost["reserve"] = 1.0
    for risen, reach in _corners(
        problem.uncertainty and problem.uncertainty.cost_set, np.ndindex(demand.shape)
    ):
        extra = {key: -reach * price[key] * demand[key[::2]] for key in price if key[::2] in risen}
        program.require(0, {"reserve": 1.0, **extra}, math.inf)
    for t, rule in itertools.product(range(len(demand)), rules.service):
        near = [k for k in price if k[0] == t and k[1] and network.distance[k[1][0], k[2]] <= rule.distance]
        program.require(rule.share * demand[t].sum(), {key: demand[key[::2]] for key in near}, math.inf)
    if network.plants is not None:
        _supply(program, problem, price)
    return program.minimum()


def _options(network):
    """From (site, size) to capacity, fixed cost, handling cost and least load."""
    options, sizes = {}, network.sizes
    for i in range(len(network.sites)):
        rows = [] if sizes is None else np.flatnonzero(sizes.site == i).tolist()
        for source, row in [(sizes, row) for row in rows] or [(network, i)]:
            figures = source.capacity, source.fixed_cost, source.handling_cost, source.min_load
            options[i, row] = [each[row] for each in figures]
    return options


def _choose_sites(program, problem, options):
    network, rules = problem.network, problem.rules
    payments = len(problem.demand.periods) if rules.fixed_per_period else 1
    for (i, s), figures in options.items():
        program.cost["open", i, s] = figures[1] * payments
    program.binary.update(program.cost)
    program.require(rules.min_sites, dict.fromkeys(program.cost, 1), rules.max_sites or math.inf)
    for site, status in enumerate(network.attributes["status"]):
        must = status == "open" or site in network.attributes.get("pinned_site", ())
        program.require(
            int(must), {("open", i, s): 1 for i, s in options if i == site}, int(status != "closed")
        )


def _serve(program, problem, options):
    """Returns the unit cost of each share, whose key is (period, (site, size) or None, customer)."""
    network, rules, price = problem.network, problem.rules, {}
    pins = network.attributes.get("pinned_site", [-1] * len(network.customers))
    for t, j in zip(*np.nonzero(problem.demand.values), strict=True):
        mine = {(t, None, j): rules.shortage_cost} if rules.shortage_cost is not None and pins[j] < 0 else {}
        for (i, s), figures in options.items():
            is_near = network.distance[i, j] <= (rules.max_distance or math.inf)
            if network.unit_cost[0, i, j] < math.inf and is_near and pins[j] in (-1, i):
                mine[t, (i, s), j] = network.unit_cost[0, i, j] + figures[2]
                program.require(0, {("open", i, s): 1, (t, (i, s), j): -1}, math.inf)
        program.require(1, dict.fromkeys(mine, 1), 1)
        program.cost.update({key: rate * problem.demand.values[t, j] for key, rate in mine.items()})
        price |= mine
    program.binary.update([] if rules.split else price)
    return price


def _corners(deviations, members):
    if not deviations:
        return [((), 0.0)]
    chosen = itertools.combinations(members, int(deviations.budgets[0]))
    return [(risen, deviations.ranges[0]) for risen in chosen]


def _supply(program, problem, shares):
    plants, demand = problem.network.plants, problem.demand
    for t, k in np.ndindex(len(demand.periods), len(plants.products)):
        lanes = [("send", t, k, p, i) for p, i in np.argwhere(plants.lane_cost[:, :, k] < math.inf).tolist()]
        for lane in lanes:
            program.cost[lane] = plants.unit_cost[lane[3], k] + plants.lane_cost[lane[3], lane[4], k]
        for p, capacity in enumerate(plants.capacity[:, k]):
            program.require(0, {lane: 1 for lane in lanes if lane[3] == p}, capacity)
        for i in range(len(problem.network.sites)):
            mine = [key for key in shares if key[0] == t and key[1] and key[1][0] == i]
            load = {key: -demand.values[t, key[2]] * demand.mix[t, key[2], k] for key in mine}
            program.require(0, load | {lane: 1 for lane in lanes if lane[4] == i}, 0)
