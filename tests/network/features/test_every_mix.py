"""Each engine against an independent model, on every mix of sizes, least loads, service and plants."""

import math

import pytest

from histopt.errors import InfeasibleError
from histopt.network.audit import audit
from histopt.network.folding import instance_of
from histopt.network.settings import Settings
from histopt.network.solve import optimise
from tests.full_model import MIXES, optimum, random_problem

ENGINES = ["milp", "search"]
SEEDS = range(4)


def check(engine, problem):
    """Returns the optimum."""
    expected = optimum(problem)
    # With an effort, a proof that there is no plan is not followed by a search for remedies.
    settings = Settings(engine=engine, gap=0.0, threads=1, effort=1.0)
    if expected == math.inf:
        with pytest.raises(InfeasibleError):
            optimise(problem, settings)
        return expected
    found = optimise(problem, settings)
    assert audit(problem, found.plan).passed
    assert found.objective == pytest.approx(expected, rel=1e-6)
    assert found.bound <= expected * (1 + 1e-6)
    instance = instance_of(problem)
    assert instance.cost(instance.folded(found.plan)) == pytest.approx(expected, rel=1e-6)
    return expected


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_an_engine_finds_the_optimum_of_the_independent_model(engine, mix):
    assert min(check(engine, random_problem(seed, mix)) for seed in SEEDS) < math.inf
