"""What the search does differently on huge models, tried on small ones by lowering the thresholds."""

import math

import numpy as np
import pytest

from histopt.errors import NoPlanError
from histopt.network.audit import audit
from histopt.network.search import engine
from histopt.network.settings import Settings
from histopt.network.solve import load_engine, optimise
from histopt.uncertainty.sets.multirange import Multirange
from tests.hand_made import brute_force, make_case, make_problem, poured_reserve, random_case

BANDS = Multirange((0.3, 0.15), (0.75, 1.5))
SEARCH = Settings(engine="search", gap=0.0, threads=2, effort=0.3)


@pytest.fixture(autouse=True)
def everything_is_huge(monkeypatch):
    load_engine()
    monkeypatch.setattr(engine, "HUGE_CUSTOMERS", 0)


def first_news(problem, settings=SEARCH):
    heard = []
    outcome = optimise(problem, settings, watcher=heard.append)
    return next(news for news in heard if news.plan is not None), outcome


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "rules", [{}, {"split": True}, {"min_sites": 6}, {"shortage_cost": 7.0, "max_sites": 2}]
)
def test_a_sound_plan_comes_before_any_bound(seed, rules):
    case = random_case(
        seed, sites=7, customers=60, periods=3, tightness=0.4, forbidden=0.1, opened=[0], closed=[1]
    )
    case.demand.values[1, :9] = 0
    problem = make_problem(case, [BANDS], BANDS, **rules)
    first, _ = first_news(problem, Settings(engine="search", gap=0.5, threads=2))
    checked = audit(problem, first.plan)
    assert (first.bound, checked.faults) == (0, ())
    assert first.objective == pytest.approx(checked.objective)


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_plan_does_not_keep_the_search_from_the_optimum(seed):
    case = random_case(seed, sites=3, customers=5, tightness=0.5)
    optimum = brute_force(case, poured_reserve(BANDS.ranges, BANDS.budgets))
    _, outcome = first_news(make_problem(case, [BANDS]))
    assert outcome.bound <= optimum * (1 + 1e-9)
    assert outcome.objective == pytest.approx(optimum)


def test_sites_of_hundreds_of_customers_get_a_valid_bound():
    """By hand: A holds 500 of the 900 alike customers and 2 x 0.5 of reserve, and B takes the other 400."""
    case = make_case([501.5, 900], np.ones(900), fixed=[7, 11], cost=np.repeat([[1], [3]], 900, axis=1))
    outcome = optimise(make_problem(case, [Multirange((0.5,), (2,))]), Settings(engine="search", gap=0.005))
    assert outcome.bound <= 18 + 500 + 3 * 400 <= outcome.objective <= 1.005 * outcome.bound


def test_a_step_that_overruns_is_left_and_the_quick_plan_stands(monkeypatch, hang):
    honest = engine.Search._step

    def late_step(search, work):
        if getattr(getattr(work, "func", None), "__name__", "") == "begin":
            search._overrun.limit, work = search._overrun.elapsed + 0.05, hang
        return honest(search, work)

    monkeypatch.setattr(engine.Search, "_step", late_step)
    outcome = optimise(make_problem(random_case(0, 5, 30)), SEARCH)
    assert (outcome.stopped_by, outcome.bound) == ("time", 0)
    assert outcome.objective < math.inf


def test_a_model_that_cannot_be_set_up_in_time_has_no_plan(monkeypatch, hang):
    monkeypatch.setattr(engine, "model_of", hang)
    monkeypatch.setattr(engine.grace, "SOLVER", 0.05)
    with pytest.raises(NoPlanError, match="Raise --time-limit"):
        optimise(make_problem(random_case(0)), Settings(time_limit=0.01))
