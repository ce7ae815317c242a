import numpy as np
import pytest

from benchmarks.generated_demand import generated_case
from histopt.network.case import Demand
from histopt.network.problem import Problem
from histopt.network.protection.candidates import Candidate, CandidatePool
from histopt.network.protection.promise import Promise
from histopt.uncertainty.scenarios import as_they_were
from tests.hand_made import make_plan


def choice(offers, dates=50):
    """The cost that is taken at 95% from pairs of cost and risk, where the nominal plan costs 100."""
    case, law = generated_case(0, 0.0, sites=2, customers=4, dates=dates)
    plan = make_plan([True, True], [(0, customer, customer % 2) for customer in range(4)])
    problem = Problem(case.network, Demand(("1",), law.mean[None]))
    pool = CandidatePool(problem, as_they_were(np.array(case.history.values), True), Promise(0.95), plan)
    for cost, risk in [(100, 0.5), *offers]:
        pool.add(Candidate(plan, cost, risk, risk, observed=risk, modelled=risk, solved=None))
    return pool.best.cost


@pytest.mark.parametrize(("safer", "taken"), [(122.6, 122.6), (122.7, 120)])
def test_a_safer_plan_is_taken_only_if_it_costs_little_more(safer, taken):
    # Two of the five points of risk are worth 2/5 of a third of the 20 that protection costs: 2.67.
    assert choice([(120, 0.049), (safer, 0.029)]) == taken


def test_no_saving_buys_more_risk_than_the_level_allows():
    assert choice([(101, 0.051), (150, 0.049)]) == 150


def test_safety_that_the_dates_already_confirm_is_not_paid_for():
    offers = [(120, 0.04), (120.1, 0.0)]
    assert choice(offers, dates=50) == 120.1
    assert choice(offers, dates=20_000) == 120
