"""The audit's reserves against the engines', with which they share nothing."""

from dataclasses import dataclass

import numpy as np
import pytest

from histopt.errors import AuditError
from histopt.network.audit.reserves import reserves
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.catalogue import set_types
from histopt.uncertainty.sets.polytopes import Box

WIDTH = 9


def random_set(name, random):
    def size(most):
        return float(random.choice([0, 1, 2, 1e9, *random.uniform(0, most, 8)]))

    kind, figures = set_types()[name], {"psi": size(1), "omega": size(2), "gamma": size(4)}
    figures["ranges"] = tuple(random.choice([0, 0.1, 0.2, 0.5], 3) - (name == "multiband") * 0.1)
    figures["min_counts"] = tuple(random.choice([0, 0, 1, 2.5], 3))
    figures["budgets"] = tuple(fewest + size(5) for fewest in figures["min_counts"])
    return kind(**{field: figures[field] for field in kind.__dataclass_fields__ if field in figures})


@pytest.mark.parametrize("name", set_types())
def test_every_set_agrees_with_the_engines_without_calling_them(name, monkeypatch):
    random, cases = np.random.default_rng(0), []
    while len(cases) < 25:
        deviations = random_set(name, random)
        exposure = random.lognormal(0, 2, (6, WIDTH)) * (random.random((6, WIDTH)) < random.random((6, 1)))
        exposure[-2:] = [random.integers(0, 3, WIDTH) * 1e9, np.full(WIDTH, 1e-9)]
        if not deviations.why_empty(WIDTH):
            cases.append((deviations, exposure, [deviations.reserve(row) for row in exposure]))
    monkeypatch.delattr(UncertaintySet, "reserve")
    for method in ("worst_case", "sorted_weights"):
        monkeypatch.setattr(set_types()[name], method, None)
    for deviations, exposure, expected in cases:
        error = reserves(deviations, np.nonzero(exposure)[0], exposure[exposure > 0], WIDTH) - expected
        assert (abs(error) <= 1e-11 * (exposure.sum(axis=1) + np.abs(expected))).all(), deviations


def test_a_set_that_the_audit_does_not_know_is_refused():
    @dataclass(frozen=True)
    class Novel(Box):
        name = "novel"

    with pytest.raises(AuditError, match="novel"):
        reserves(Novel(), np.zeros(1, int), np.ones(1), 1)
