import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.generated_demand import generated_case
from histopt.network.audit import audit
from histopt.network.case import Demand
from histopt.network.folding import instance_of
from histopt.network.problem import Problem, Rules
from histopt.network.protection.annealing.kernels import Aim
from histopt.network.protection.annealing.polish import Polisher
from histopt.network.protection.risk_model import fit_risk_model
from histopt.uncertainty.scenarios import as_they_were
from tests.hand_made import make_plan


def polisher_of(correlation, sites, customers, **rules):
    case, law = generated_case(3, correlation, sites, customers, dates=5000)
    problem = Problem(case.network, Demand(("1",), law.mean[None]), Rules(**rules))
    model = fit_risk_model(as_they_were(case.history.values, standing=True), problem.demand.values)
    return Polisher(instance_of(problem), model), problem, law


def plan_of(sites, chosen):
    return make_plan([True] * sites, [(0, customer, site) for customer, site in enumerate(chosen)])


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_the_modelled_risk_is_close_to_the_true_one(correlation):
    polisher, problem, law = polisher_of(correlation, 6, 30)
    found = polisher.polish(plan_of(6, np.arange(30) % 3), np.arange(6) < 3, Aim(0.05, 0.05, 0.0), 500, 0, 60)
    serves = np.eye(6)[found.plan.site]
    broken = (law.draw(50_000, np.random.default_rng(0)) @ serves > problem.network.capacity).any(axis=1)
    assert broken.mean() == pytest.approx(-np.expm1(-polisher.risk(found.plan)), rel=0.2)
    assert broken.mean() > 0.02


def modelled_risk(demand, capacity):
    """Of one site that serves everyone."""
    case, _ = generated_case(0, 0.0, sites=1, customers=demand.shape[1], dates=10)
    nominal = demand.mean(axis=0, keepdims=True)
    problem = Problem(replace(case.network, capacity=np.array([capacity])), Demand(("1",), nominal))
    model = fit_risk_model(as_they_were(demand, standing=True), nominal)
    return -np.expm1(-Polisher(instance_of(problem), model).risk(plan_of(1, [0] * demand.shape[1])))


def test_quiet_weekends_do_not_pass_for_upward_spread():
    week = np.resize([100, 100, 100, 100, 100, 30, 30], (2100, 1))
    demand = week + 5 * np.random.default_rng(0).normal(size=(2100, 16))
    # A weekday's total has a standard deviation of 20, and passes 1,630 with a chance of 6.7%.
    assert modelled_risk(demand, 1630.0) == pytest.approx(5 / 7 * 0.067, rel=0.3)


def test_a_few_dates_of_many_customers_still_show_that_they_rise_together():
    generator = np.random.default_rng(0)
    shared = stats.norm.ppf((np.arange(20) + 0.5) / 20)[:, None]
    demand = 100 + 0.6 * shared + 5 * generator.normal(size=(20, 200))
    # The total has a standard deviation of 139, of which independent customers would explain 71.
    assert modelled_risk(demand, demand.mean(axis=0).sum() + 139) == pytest.approx(0.16, abs=0.07)


def test_annealing_finds_what_enumeration_finds():
    polisher, problem, _ = polisher_of(0.3, 2, 9)
    plans = [plan_of(2, chosen) for chosen in itertools.product(range(2), repeat=9)]
    risks = np.array([polisher.risk(plan) for plan in plans])
    costs = np.array([audit(problem, plan).nominal_cost for plan in plans])
    allowed, ample = np.quantile(risks, [0.05, 0.01]) * 1.001
    chosen = set()
    for worth in (0.0, costs.mean() / allowed):
        merits = np.where(risks <= allowed, costs + worth * np.maximum(risks - ample, 0), np.inf)
        found = polisher.polish(plans[0], plans[0].is_open, Aim(allowed, ample, worth), 2000, 0, 60)
        assert found.cost == pytest.approx(merits.min())
        chosen.add(merits.argmin())
    assert len(chosen) == 2


@pytest.mark.parametrize("rules", [{}, {"split": True}, {"shortage_cost": 6.0}, {"min_sites": 6}])
def test_the_running_cost_and_risk_are_those_of_the_plan(rules):
    polisher, problem, _ = polisher_of(0.3, 6, 30, **rules)
    start = plan_of(6, np.arange(30) % 6)
    found = polisher.polish(start, start.is_open, Aim(0.001, 0.001, 0.0), 400, 0, 60)
    checked = audit(problem, found.plan)
    assert checked.faults == ()
    assert found.cost == pytest.approx(checked.nominal_cost)
    assert found.cost < audit(problem, start).nominal_cost
    assert polisher.risk(found.plan) <= 0.001 * (1 + 1e-9)
