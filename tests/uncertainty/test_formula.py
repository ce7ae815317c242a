import math

import pytest

from benchmarks.paper import effective_budget, normal_break_chance
from histopt.uncertainty.bands import Bands
from histopt.uncertainty.formula import break_chance, formula_protection, formula_set
from histopt.uncertainty.sets.multirange import Multirange

PAPER_BANDS = Bands((0.08, 0.10), (0.5, 0.5))


def test_published_break_chances():
    assert break_chance(50, 22.5) == pytest.approx(0.00109284, abs=5e-9)
    assert break_chance(10, 4.5) == pytest.approx(0.142578125, abs=1e-12)


@pytest.mark.parametrize(("count", "budget"), [(1, 0), (1, 1), (7, 2.3), (12, 0), (12, 12), (31, 9.9)])
def test_break_chance_is_the_sum_of_binomials(count, budget):
    whole, part = divmod((budget + count) / 2, 1)
    above = sum(math.comb(count, k) for k in range(int(whole) + 1, count + 1))
    expected = ((1 - part) * math.comb(count, int(whole)) + above) / 2**count
    assert break_chance(count, budget) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cost_budget", "capacity_budget", "cost_values", "capacity_values", "printed"),
    [
        (250, 25, 8000, 50, 9926),
        (250, 25, 12500, 50, 9762),
        (2250, 75, 216000, 150, 9999),
        (2250, 75, 337500, 150, 9997),
    ],
)
def test_the_papers_protection_column(cost_budget, capacity_budget, cost_values, capacity_values, printed):
    protection = 1.0
    for budget, count in ((cost_budget, cost_values), (capacity_budget, capacity_values)):
        protection *= 1 - normal_break_chance(
            count, effective_budget(Multirange((0.1, 0.08), (budget / 2,) * 2))
        )
    assert math.floor(protection * 10_000) == printed


def test_budgets_are_the_smallest_that_reach_the_level():
    assert formula_set(PAPER_BANDS, 50, 1 - 0.00109284).budgets == pytest.approx((12.5, 12.5), abs=1e-4)


def test_budgets_follow_the_frequencies_at_the_papers_largest_size():
    found = formula_set(Bands((0.2, 0.5, 1.0), (0.6, 0.3, 0.1)), 337_500, 0.99)
    assert found.ranges == (1.0, 0.5, 0.2)
    assert [budget / found.budgets[0] for budget in found.budgets] == pytest.approx([1, 3, 6])
    assert effective_budget(found) == pytest.approx(1 + 2.32635 * math.sqrt(337_500), rel=1e-3)


def test_very_few_values_get_the_whole_box():
    found = formula_set(PAPER_BANDS, 3, 0.95)
    assert found.sorted_weights(3).tolist() == [0.1, 0.1, 0.1]
    assert formula_protection(found, 3) == 1


def test_idle_budgets_earn_nothing():
    assert formula_protection(Multirange((1.0, 0.1), (0, 500)), 10) == pytest.approx(1 - break_chance(10, 1))
