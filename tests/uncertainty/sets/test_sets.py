"""Reserves and worst cases against published figures and the sets' definitions."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from histopt.errors import InputError
from histopt.uncertainty.sets.catalogue import describe, from_description, make_set, set_types
from histopt.uncertainty.sets.multiband import Multiband
from histopt.uncertainty.sets.multirange import Multirange

EXPOSURE = np.array([10.0, 7, 4, 3, 2, 1])
REFERENCE = {
    "box": ({"psi": 1}, 27),
    "ellipsoid": ({"omega": 1.5}, 20.06863),
    "polyhedral": ({"gamma": 2.8}, 28),
    "box-ellipsoid": ({"psi": 1, "omega": 1.5}, 19.93730),
    "box-polyhedral": ({"psi": 1, "gamma": 2.8}, 20.2),
    "box-ellipsoid-polyhedral": ({"psi": 1, "omega": 1.5, "gamma": 2.8}, 19.68193),
    "multirange": ({"ranges": (1, 0.5), "budgets": (1.5, 2)}, 18),
    # By hand: 10 at +1, 7 and 4 at +0.5, 3 at 0, and the two smallest at -0.5.
    "multiband": ({"ranges": (-0.5, 0.5, 1), "budgets": (6, 2, 1), "min_counts": (2, 0, 0)}, 14),
}


@pytest.mark.parametrize("name", set_types())
def test_reference_reserves(name):
    options, reserve = REFERENCE[name]
    made = make_set(name, **options)
    assert made.reserve(EXPOSURE) == pytest.approx(reserve, abs=5e-6)
    assert made.reserve(EXPOSURE[::-1] * 1e-9) == pytest.approx(reserve * 1e-9, rel=1e-6)
    assert made.reserve(np.zeros(6)) == 0
    assert from_description(json.loads(json.dumps(describe(made)))) == made
    weights = made.sorted_weights(6)
    assert (weights is None) == ("ellipsoid" in name or name == "multiband")
    assert weights is None or weights @ EXPOSURE == pytest.approx(reserve)


@pytest.mark.parametrize("name", set_types())
def test_many_rows_at_once_each_get_their_own_reserve(name):
    options, reserve = REFERENCE[name]
    factors = [1, 0, 1e-9, 3]
    rows = [factor * np.roll(EXPOSURE, at) for at, factor in enumerate(factors)]
    rows[2:2] = [np.array([5.0, 0, 0, 0, 0, 0]), np.array([0, 5.0, 0])]
    exposure, sizes = np.concatenate(rows), np.array([len(row) for row in rows])
    harm = make_set(name, **options).worst_cases(exposure, sizes) * exposure
    alone = 5 * make_set(name, **options).reach
    expected = [reserve, 0, alone, alone, 1e-9 * reserve, 3 * reserve]
    assert np.add.reduceat(harm, np.cumsum(sizes) - sizes) == pytest.approx(expected, rel=1e-6)


def test_sorted_weights_mix_two_ranges_where_a_place_straddles_them():
    assert Multirange((0.5, 1), (2, 1.5)).sorted_weights(6).tolist() == [1, 0.75, 0.5, 0.25, 0, 0]


def test_one_range_is_bertsimas_sim_zero_budgets_are_nominal_and_a_full_budget_is_soyster():
    assert Multirange((1,), (2.8,)).reserve(EXPOSURE) == pytest.approx(10 + 7 + 0.8 * 4)
    assert Multirange((1, 0.5), (0, 0)).reserve(EXPOSURE) == 0
    assert Multirange((1, 0.5), (6, 3)).reserve(EXPOSURE) == 27


def by_definition(gains, budgets):
    count, ranges = gains.shape
    rows = np.vstack([np.tile(np.eye(ranges), count), np.repeat(np.eye(count), ranges, axis=1)])
    return -linprog(-gains.ravel(), rows, np.append(budgets, np.ones(count))).fun


@pytest.mark.parametrize("seed", range(15))
def test_the_multirange_reserve_is_the_linear_programme_of_its_definition(seed):
    rng = np.random.default_rng(seed)
    exposure, ranges = rng.normal(size=rng.integers(1, 8)), rng.uniform(0, 1, rng.integers(1, 4))
    budgets, own = rng.uniform(0, 3, len(ranges)), rng.uniform(0, 1, (len(exposure), len(ranges)))
    made, sizes = Multirange(tuple(ranges), tuple(budgets)), np.abs(exposure)[:, None]
    assert made.reserve(exposure) == pytest.approx(by_definition(sizes * ranges, budgets))
    assert made.worst_cases_within(exposure, [len(exposure)], own) @ exposure == pytest.approx(
        by_definition(sizes * own, budgets)
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_multiband_reserve_is_the_best_of_all_deals(seed):
    rng = np.random.default_rng(seed)
    exposure = rng.normal(size=5) + (seed % 3 - 1) * 9
    ranges, fewest = np.array([-0.7, 0, 0.4, 1]), rng.integers(0, 2, 4)
    most = fewest + rng.integers(1, 3, 4) + [0, 1, 0, 0]
    deals = [
        ranges[list(deal)] @ exposure
        for deal in itertools.product(range(4), repeat=5)
        if all(fewest[band] <= deal.count(band) <= most[band] for band in range(4))
    ]
    assert Multiband(tuple(ranges), tuple(most), tuple(fewest)).reserve(exposure) == pytest.approx(max(deals))


@pytest.mark.parametrize("seed", range(40))
def test_the_multiband_worst_case_is_that_of_its_transportation_problem(seed):
    """With fractional counts, ties, and bands that are full, empty or alike."""
    rng = np.random.default_rng(seed)
    bands, count = rng.integers(1, 6), rng.integers(1, 12)
    ranges = rng.integers(-4, 5, bands) / 4
    fewest = rng.uniform(0, count / bands, bands) * rng.integers(0, 2, bands)
    most = fewest + rng.uniform(0, count / 2, bands) * rng.integers(0, 3, bands)
    most[-1] += max(count - most.sum(), 0) * (0 in ranges)
    made = Multiband(tuple(ranges), tuple(most), tuple(fewest))
    rows = (rng.normal(size=(9, count)) + rng.normal(size=(9, 1))).round(seed % 3)
    dealt = made.worst_cases_within(rows.ravel(), np.full(9, count), np.tile(ranges, (rows.size, 1)))
    expected = (dealt.reshape(rows.shape) * rows).sum(axis=1)
    assert (made.worst_case(rows) * rows).sum(axis=1) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_the_worst_case_of_three_norms_is_in_the_set_and_no_point_beats_it(seed):
    rng = np.random.default_rng(seed)
    exposure = rng.integers(-4, 5, 6).astype(float)  # with ties and zeros
    psi, omega, gamma = rng.uniform(0.3, 1.2), rng.uniform(0.5, 2), rng.uniform(0.5, 4)
    worst = make_set("box-ellipsoid-polyhedral", psi=psi, omega=omega, gamma=gamma).worst_case(exposure)
    assert (
        max(np.abs(worst).max() / psi, np.linalg.norm(worst) / omega, np.abs(worst).sum() / gamma) < 1 + 1e-9
    )
    limits = {"type": "ineq", "fun": lambda v: [omega**2 - v @ v, gamma - v.sum()]}
    best = minimize(lambda v: -np.abs(exposure) @ v, np.zeros(6), bounds=[(0, psi)] * 6, constraints=limits)
    assert worst @ exposure == pytest.approx(-best.fun, rel=1e-5)


def test_one_range_multiplies_the_radii_of_a_set_without_ranges():
    assert make_set("box-polyhedral", ranges=[0.1], gamma=2.8).reserve(EXPOSURE) == pytest.approx(2.02)


def test_an_unlimited_budget_survives_json():
    unlimited = Multirange((1.0,), (math.inf,))
    assert from_description(json.loads(json.dumps(describe(unlimited), allow_nan=False))) == unlimited


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("ball", {}, "no set called 'ball'.*box-ellipsoid"),
        ("ellipsoid", {}, "needs --omega"),
        ("box", {"gamma": 2}, "no use for --gamma.*box-polyhedral, polyhedral"),
        ("box", {"psi": -1}, "--psi has the value -1"),
        ("box", {"psi": "wide"}, "Give a number"),
        ("box", {"ranges": (1, 2)}, "takes one range"),
        ("multirange", {"ranges": (), "budgets": ()}, "is empty"),
        ("multirange", {"ranges": (1, 2), "budgets": (1,)}, r"2 ranges but 1 budget\."),
        ("multirange", {"budgets": (-1,)}, "A budget has the value -1"),
        ("multirange", {"ranges": (math.nan,), "budgets": (1,)}, "A range has the value nan"),
        ("multiband", {"budgets": (1,), "min_counts": (2,)}, "The set is empty"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        make_set(name, **options)
