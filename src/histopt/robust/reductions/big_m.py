"""Presolve for a big M: bound propagation, coefficient tightening, and relaxations without the M.

These keep the model's columns and objective, so a solution needs no inverting.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Floats
from histopt.milp.model import Model
from histopt.uncertainty.sets.terms import times

# A solver takes 1e-6 for 0, which from this coefficient on bends a row by a thousandth of a unit.
_BIG = 1e3
_ROUNDS = 10
_DIGIT = 1e-15
_MARGIN = 1e-12  # of a row's terms, by which a deduced bound is widened against rounding


def has_big_m(model: Model) -> bool:
    """The rows must be in the solver's units."""
    return bool(np.abs(model.matrix.data).max(initial=0.0) > _BIG)


def without_fixed_terms(model: Model) -> Model:
    """Moves them to the right-hand sides, so that no solver measures its tolerance against them."""
    is_fixed = model.lower == model.upper
    shift, matrix = model.matrix @ np.where(is_fixed, model.lower, 0.0), model.matrix.copy()
    matrix.data[is_fixed[matrix.indices]] = 0.0
    matrix.eliminate_zeros()
    return replace(model, matrix=matrix, row_lower=model.row_lower - shift, row_upper=model.row_upper - shift)


def with_rounding_allowed(model: Model) -> Model:
    """Widens the rows of integers by their sides' last digits, which could else cost a whole step."""
    is_exact = abs(model.matrix) @ (~model.is_integer & (model.lower < model.upper)) == 0
    down, up = (
        is_exact * np.minimum(_DIGIT * np.abs(side), 1e-3) for side in (model.row_lower, model.row_upper)
    )
    return replace(model, row_lower=model.row_lower - down, row_upper=model.row_upper + up)


def switches(model: Model, larger_than: float) -> sparse.csr_array:
    """The terms of integers that are so large, and that leave little of their row's side at one extreme.

    A budget shared among large items is no such row.
    """
    terms = model.matrix.copy()
    terms.data[~model.is_integer[terms.indices] | (np.abs(terms.data) <= larger_than)] = 0.0
    terms.eliminate_zeros()
    least, most = _extremes(terms, model)
    with np.errstate(invalid="ignore"):
        left = np.fmin(np.abs(model.row_upper - most), np.abs(model.row_lower - least))
    is_budget = (np.diff(terms.indptr) > 1) & ~(left < abs(terms).max(axis=1).toarray().ravel() / _BIG)
    terms = times(terms, 1.0 - is_budget)
    terms.eliminate_zeros()
    return terms


def switched_off(model: Model, terms: sparse.csr_array) -> Model:
    """A relaxation without these terms: each row may take them at whichever value suits it."""
    least, most = _extremes(terms, model)
    lower, upper = model.row_lower - most, model.row_upper - least
    return replace(model, matrix=model.matrix - terms, row_lower=lower, row_upper=upper)


def without_far_sides(model: Model, rows: Bools, beyond: float) -> Model:
    """A relaxation. The side that an M leaves in a row that is switched off misleads solvers like the M."""
    lower = np.where(rows & (model.row_lower < -beyond), -np.inf, model.row_lower)
    upper = np.where(rows & (model.row_upper > beyond), np.inf, model.row_upper)
    return replace(model, row_lower=lower, row_upper=upper)


def _extremes(terms: sparse.csr_array, model: Model) -> tuple[Floats, Floats]:
    entries, height = terms.tocoo(), terms.shape[0]
    ends = np.sort(entries.data * [model.lower[entries.col], model.upper[entries.col]], axis=0)
    least, most = (np.bincount(entries.row, end, height).astype(float) for end in ends)
    return least, most


def tightened(model: Model, cutoff: float) -> Model:
    """Keeps an optimum, if its objective, turned into one to minimise, is at most `cutoff`.

    A binary that switches a row off needs no larger a coefficient than the rest of the row can reach.
    """
    lower, upper = _implied_bounds(model, cutoff)
    if (lower > upper).any():
        return model  # the solver is left to prove that there is no solution
    sign = 1.0 * np.isinf(model.row_lower) - np.isinf(model.row_upper)
    entries, height = model.matrix.tocoo(), len(sign)
    row, column, value = entries.row, entries.col, entries.data * sign[entries.row]
    side = np.where(sign > 0, model.row_upper, -model.row_lower)
    top = np.where(value > 0, upper[column], np.where(value < 0, lower[column], 0.0))
    # The most by which each row can be broken. One step of an integer from its worst end need gain no more.
    excess = np.bincount(row, value * top, height) - side
    needed = np.maximum(excess + _MARGIN * np.bincount(row, np.abs(value * top), height), 0.0) + 1.0
    is_cut = model.is_integer[column] & (np.abs(value) > np.maximum(2 * needed[row], _BIG))
    if not is_cut.any():
        return model
    change = np.zeros(len(value))
    change[is_cut] = np.sign(entries.data[is_cut]) * np.ceil(needed[row[is_cut]]) - entries.data[is_cut]
    shift = np.bincount(row[is_cut], change[is_cut] * top[is_cut], height)
    # A cut row is only the same row within the bounds that were deduced for its columns.
    in_cut_row = np.bincount(column[np.isin(row, row[is_cut])], minlength=len(lower)) > 0
    return replace(
        model,
        matrix=sparse.csr_array((entries.data + change, (row, column)), model.matrix.shape),
        row_lower=model.row_lower + shift,
        row_upper=model.row_upper + shift,
        lower=np.where(in_cut_row, lower, model.lower),
        upper=np.where(in_cut_row, upper, model.upper),
    )


def _implied_bounds(model: Model, cutoff: float) -> tuple[Floats, Floats]:
    """What each row leaves for a column when its other columns take the least room that they can."""
    objective = sparse.csr_array(model.direction * model.cost[None, :])
    rows = sparse.vstack([model.matrix, -model.matrix, objective], format="csr")
    sides = np.concatenate([model.row_upper, -model.row_lower, [cutoff - model.direction * model.offset]])
    entries, sides = rows[np.isfinite(sides)].tocoo(), sides[np.isfinite(sides)]
    column, value = entries.col, entries.data
    lower, upper = model.lower.copy(), model.upper.copy()
    is_unwanted = model.direction * model.cost >= 0
    is_unwanted[model.cones.heads] = False
    is_unwanted[model.cones.members] &= model.lower[model.cones.members] >= 0
    for _ in range(_ROUNDS):
        room, is_known = _room(entries, sides, np.where(value > 0, lower[column], upper[column]), _MARGIN)
        # Whole and with room to spare, so that no solution comes to rest on a bound that was only deduced.
        bound, spare = room / value, np.where(model.is_integer[column], 1e-3, 2.0)
        is_upper, is_lower = is_known & (value > 0), is_known & (value < 0)
        before = np.append(lower, upper)
        np.minimum.at(upper, column[is_upper], np.floor(bound + spare)[is_upper])
        np.maximum.at(lower, column[is_lower], np.ceil(bound - spare)[is_lower])
        enough = _enough(entries, sides, lower, upper)
        upper = np.where(is_unwanted, np.minimum(upper, np.maximum(enough, lower)), upper)
        if (lower > upper).any() or np.array_equal(before, np.append(lower, upper)):
            break
    return lower, upper


def _enough(rows: sparse.coo_array, sides: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each column, a value at which every `row <= side` that it helps holds, whatever the others do."""
    column, value = rows.col, rows.data
    room, is_known = _room(rows, sides, np.where(value > 0, upper[column], lower[column]), -_MARGIN)
    enough = np.zeros(len(lower))
    np.maximum.at(enough, column[value < 0], np.where(is_known, np.ceil(room / value), np.inf)[value < 0])
    return enough


def _room(rows: sparse.coo_array, sides: Floats, ends: Floats, margin: float) -> tuple[Floats, Bools]:
    """For each term, what the others leave of the side when at these ends, and whether that is finite."""
    terms = rows.data * ends
    is_endless = np.isinf(terms)
    terms[is_endless] = 0.0
    spare = margin * (np.bincount(rows.row, np.abs(terms), len(sides)) + np.abs(sides))
    room = (sides + spare - np.bincount(rows.row, terms, len(sides)))[rows.row] + terms
    return room, np.bincount(rows.row, is_endless, len(sides))[rows.row] == is_endless
