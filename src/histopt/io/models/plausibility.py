"""Whether the uncertainty table speaks of the model's numbers as the model holds them."""

from collections.abc import Iterator

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.io.models.places import Entries
from histopt.io.tables.names import quote, quote_some
from histopt.messages import Note
from histopt.milp.model import Model
from histopt.robust.model import RHS, entries, tableau
from histopt.robust.units import right_hand_sides
from histopt.words import amount, listing

_OTHER_UNIT = 8.0  # values this many times too large or too small are not the coefficient's
_FEW = 5  # observations, which say little of their own spread
_SPREADS, _SPREADS_OF_FEW = 3.0, 10.0  # from the observed mean, beyond which the model's value cannot lie
_OTHER_SIGN = (
    "the sign changed when the term was moved across the row, or when the row or the objective was negated "
    "to suit a solver; negate these values"
)


def turned_round(model: Model, places: Entries, values: Floats) -> tuple[Model, Floats, list[str]]:
    """Where the library does not keep which way a row was written, the signs of its observations tell.

    If only some of a row's signs differ, each value is the coefficient as it stands on its own side.
    """
    is_reversible = np.isin(places.row, list(model.written.reversible))
    if not is_reversible.any():
        return model, values, []
    agreement = np.nanmean(values, axis=0) * entries(tableau(model), places.row, places.column)
    is_opposite = is_reversible & (agreement < 0)
    rows = np.setdiff1d(places.row[is_opposite], places.row[agreement > 0])
    is_alone = is_opposite & ~np.isin(places.row, rows)
    names = quote_some([model.row_names[row] for row in np.unique(places.row[is_opposite])], 3)
    text = f"Pyomo keeps a >= b as b <= a, so the signs in {names} were taken from the observations."
    note = Note(text, kind="signs_from_observations")
    return model.with_rows_negated(rows), np.where(is_alone, -values, values), [note] * int(is_opposite.any())


def misfits(model: Model, places: Entries, nominal: Floats, values: Floats) -> dict[int, str]:
    """For each place whose values cannot be its own, the likely cause."""
    mean, spread = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    spreads = np.where((~np.isnan(values)).sum(axis=0) < _FEW, _SPREADS_OF_FEW, _SPREADS)
    is_far, size = (np.abs(mean - nominal) > spreads * spread) & (nominal != 0), np.abs(nominal)
    nearest = np.maximum(
        np.nanmin(values, axis=0), -np.nanmax(values, axis=0)
    )  # to 0, if all are of one sign
    is_large = np.where(is_far, np.abs(mean), nearest) > _OTHER_UNIT * size
    is_small = is_far & (np.abs(mean) < size / _OTHER_UNIT) & np.nan_to_num(values).any(axis=0)
    is_opposite = (mean * nominal < 0) & (is_far | ((nearest > 0) & (spreads == _SPREADS)))
    constant = np.zeros(len(model.row_lower) + 1)
    constant[list(model.written.constants)] = list(model.written.constants.values())
    constant = np.where(places.column == len(model.cost), constant[places.row], 0.0)
    is_unmoved = (np.abs(mean - nominal - constant) < np.abs(constant) / 4) & (np.abs(constant) > spread)
    causes = [
        (is_unmoved, "the row's constant was moved to the right-hand side; take it off these values too"),
        (is_small, "they may be deviations, or in another unit; give whole values, in the model's unit"),
        (is_large & (nominal != 0), "they may be in another unit, such as percent; give them in the model's"),
        (is_opposite, _OTHER_SIGN),
    ]
    columns = (*model.column_names, RHS)
    return {
        at: f"cannot be a value of {quote(columns[places.column[at]])} in this row: the observed mean is "
        f"{amount(mean[at])}, and the model has {amount(nominal[at])}. Likely {cause}"
        for applies, cause in reversed(causes)
        for at in np.flatnonzero(applies).tolist()
    }


def constant_notes(model: Model, row: Ints, column: Ints) -> Iterator[str]:
    """A share of a right-hand side is not one of the number that was written, if a constant joined it.

    The places are those whose deviations are shares.
    """
    rows = np.unique(row[(column == len(model.cost)) & (row < len(model.row_lower))]).tolist()
    if not model.written.hides_constants:
        rows = [row for row in rows if row in model.written.constants]
    if rows:
        sides = right_hand_sides(model)
        shown = listing((f"{amount(sides[row])} in {quote(model.row_names[row])}" for row in rows), 3)
        yield Note(
            f"A share of a right-hand side is of its value with the row's constants moved there: {shown}. "
            "For a share of another number, give the deviation as an amount.",
            kind="share_of_moved_side",
        )
