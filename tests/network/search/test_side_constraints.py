"""The search's own bounds and heuristics under side constraints, against the independent model."""

import math
from dataclasses import replace

import numpy as np
import pytest

from histopt.errors import InfeasibleError, NoPlanError
from histopt.network.folding import instance_of
from histopt.network.problem import Problem, Rules
from histopt.network.search import engine
from histopt.network.search.branching import mean_period
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.model import model_of
from histopt.network.search.thread_pool import ThreadPool
from histopt.network.settings import Settings
from histopt.network.solve import optimise
from histopt.runtime.control import RunControl
from tests.full_model import FEATURES, MIXES, optimum, random_problem, with_plants
from tests.hand_made import make_case

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("seed", [10, 11])
@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_without_the_general_solver_the_bound_holds_and_the_plan_is_near(mix, seed, raw_bounds, monkeypatch):
    monkeypatch.setattr(engine, "TINY_PAIRS", 0)
    problem = random_problem(seed, mix, sites=4, customers=8)
    settings, best = Settings(engine="search", gap=0.0, threads=1, effort=0.1), optimum(problem)
    if best == math.inf:
        with pytest.raises((InfeasibleError, NoPlanError)):
            optimise(problem, settings)
        return
    assert best * (1 - 1e-6) <= optimise(problem, settings).objective <= 1.01 * best
    assert 0.8 * best <= max(raw_bounds) <= best * (1 + 1e-6)


@pytest.fixture
def eager_mean_period(monkeypatch):
    monkeypatch.setattr(mean_period, "FEWEST_CUSTOMERS", 0)
    monkeypatch.setattr(mean_period, "MOST_LOSS", math.inf)


def test_the_mean_period_gives_no_bound_for_a_changing_mix(raw_bounds, eager_mean_period):
    """Products alternate, each free at one site: 40 + 10 with both open. At the mean it is 40 + 5 + 80."""
    case = make_case([20, 20], [[10]] * 4, fixed=[5, 5])
    network = with_plants(case.network, [[math.inf, math.inf]], [[[0, 4], [4, 0]]])
    problem = Problem(network, replace(case.demand, mix=np.eye(2)[[0, 1, 0, 1], None]), Rules())
    assert optimise(problem, Settings(engine="search", gap=0.0, threads=1)).objective == pytest.approx(50)
    assert max(raw_bounds) <= 50 + 1e-6


@pytest.mark.parametrize("is_steady", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_the_mean_periods_bound_holds_under_side_constraints(seed, is_steady, raw_bounds, eager_mean_period):
    problem = random_problem(seed, FEATURES, sites=4, customers=6, periods=3)
    if is_steady:
        problem = replace(problem, demand=replace(problem.demand, mix=problem.demand.mix[[0, 0, 0]]))
    side, best = model_of(instance_of(problem)).side, optimum(problem)
    assert side.has_steady_mix == (is_steady or problem.demand.mix.shape[2] == 1)
    if best < math.inf:
        found = optimise(problem, Settings(engine="search", gap=0.0, threads=1, effort=0.1))
        assert max(raw_bounds) <= best * (1 + 1e-6) <= found.objective * (1 + 2e-6)


@pytest.mark.parametrize("seed", range(12))
def test_any_multipliers_give_a_valid_bound(seed):
    problem, random = random_problem(seed, FEATURES), np.random.default_rng(seed)
    model, best = model_of(instance_of(problem)), optimum(problem)
    shape = model.shape[0], model.shape[1] + len(model.side.rows.least)
    relaxation = Relaxation(model, np.full(shape, 100.0), ThreadPool(1, RunControl()))
    multipliers = random.uniform(0, 200, shape)
    multipliers[:, : model.shape[1]] *= model.wanted
    relaxation.step_size[:, : model.shape[1]] *= model.wanted
    for _ in range(8):
        relaxed = relaxation.relax(whole_branch(model), multipliers, 30, 0.1, math.inf)
        multipliers = relaxed.multipliers
        by_status = np.min(relaxation.bounds_by_status(whole_branch(model), multipliers), axis=0)
        assert max(relaxed.bound, by_status.max()) <= best * (1 + 1e-7)
