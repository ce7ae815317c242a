"""The values of many numbers, from the reading of one of each kind.

Whether a text is a number, and what its marks mean, depends only on its shape, its leading zeros and its
exponent. Cells that agree in those are of one kind, and differ by their digits alone.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Floats, Ints
from histopt.io.tables.cells import POWERS, SLOT, Cells, Digits, batches

_EXPONENT = re.compile(r"[eE][+-]?(\d*)%?$")
_NUMERAL = re.compile(r"([+-]?)(\d*)\.?(\d*)(?:[eE]([+-]?\d+))?(%?)")
# A digit before a slot, or the Persian decimal mark, which is read with zeros behind it.
_IRREGULAR = re.compile(rf"\d\D*{SLOT}|[٫/]")
_LONGEST = 100  # characters; with an exponent of two digits, no such number overflows
_EXACT_INTEGER, _EXACT_POWER = 2**53, 10**22  # the greatest that a float holds without rounding


@dataclass(frozen=True)
class _Formula:
    """A number is (digits * factor + tail) / divisor."""

    factor: int = 1
    tail: int = 0
    divisor: int = 1
    unit: int = 1  # which divides it once more, for a sign or a percentage

    @classmethod
    def of(cls, numeral: str, slots: int) -> "_Formula":
        match = _NUMERAL.fullmatch(numeral)
        assert match is not None
        sign, whole, fraction, exponent, percent = match.groups()
        tail = (whole + fraction)[slots:].rstrip("0")
        power = int(exponent or 0) + len(whole) - slots - len(tail)
        up, down = 10 ** max(power, 0), 10 ** max(-power, 0)
        unit = (-1 if sign == "-" else 1) * (100 if percent else 1)
        return cls(10 ** len(tail) * up, int(tail or 0) * up, down, unit)

    @property
    def suits_floats(self) -> bool:
        """Whether it rounds only once, and so gives what `float` makes of the text."""
        return (
            not self.tail and 1 in (self.factor, self.divisor) and self.factor * self.divisor <= _EXACT_POWER
        )


class Kinds:
    """The kinds of a column's cells, in the order of their first use. `bare` strips a number's text."""

    def __init__(self, cells: Cells, bare: Callable[[str], str]) -> None:
        self._cells, shapes = cells, cells.shapes
        self._fixed = np.zeros(len(shapes.values), dtype=np.int64)  # how many last slots belong to the kind
        used = cells.possible_shapes()
        used = used[shapes.slots[used] > 0]
        for code, sample in zip(used.tolist(), cells.samples(used), strict=True):
            self._fixed[code] = _fixed_slots(shapes.values[code], bare(sample))
        self._least = POWERS[shapes.slots] // np.uint64(10)  # without a leading zero
        self._numbers = np.empty(len(cells), dtype=np.int32)
        self._kinds = cells.kinds(self._telling, self._numbers)
        self.samples = self._kinds.objects()

    def counts(self) -> Ints:
        counts = np.zeros(len(self.samples), dtype=np.int64)
        np.add.at(counts, self._numbers, 1)
        return counts

    def first(self, kind: int) -> int:
        return int(np.argmax(self._numbers == kind))

    def values(self, of_samples: Floats, numeral: Callable[[int], str]) -> Floats:
        """Each cell's value. `numeral` spells a sample as `float` would read it, but for any %."""
        fixed = self._fixed[self._kinds.codes]
        free = self._cells.shapes.slots[self._kinds.codes] - fixed
        varying = np.flatnonzero((free > 0) & ~np.isnan(of_samples))
        if not len(varying):
            return of_samples[self._numbers]
        formulas = [_Formula(), *(_Formula.of(numeral(kind), int(free[kind])) for kind in varying.tolist())]
        formula_of = np.zeros(len(of_samples), dtype=np.int64)
        formula_of[varying] = np.arange(1, len(formulas))
        integers = np.array([(each.factor, each.tail, each.divisor) for each in formulas], dtype=object).T
        factors, _, divisors = integers.astype(float)
        is_scaled = factors > 1
        units = np.array([each.unit for each in formulas], dtype=float)
        limits = np.array([_EXACT_INTEGER * each.suits_floats for each in formulas], dtype=np.uint64)
        limits[0] = POWERS[-1]
        values, has_exponents = np.empty(len(self._cells)), fixed[varying].any()
        for batch in batches(len(values)):
            kinds, digits = self._numbers[batch].astype(np.intp), self._cells.digits[batch]
            digits, own = digits // POWERS[fixed[kinds]] if has_exponents else digits, formula_of[kinds]
            found = digits * factors[own] / divisors[own]
            if len(long := np.flatnonzero(digits >= limits[own])):
                # Python's integers divide with one rounding, however long they are.
                exact, (factor, tail, divisor) = digits[long].astype(object), integers
                if is_scaled[own[long]].any():
                    exact = exact * factor[own[long]] + tail[own[long]]
                found[long] = exact / divisor[own[long]]
            values[batch] = np.where(own > 0, found / units[own], of_samples[kinds])
        return values

    def _telling(self, cells: Cells) -> Digits:
        """A 1 for the first digit that is not 0, and the digits that belong to the kind."""
        codes = cells.codes.astype(np.intp)
        telling, fixed = self._least[codes], self._fixed[codes]
        odd = np.flatnonzero((cells.digits < telling) | (fixed > 0))
        scale = POWERS[fixed[odd]]
        free, own = np.divmod(cells.digits[odd], scale)
        leading = POWERS[np.searchsorted(POWERS, free, side="right")] // np.uint64(10)
        telling[odd] = leading * scale + own
        return telling


def _fixed_slots(shape: str, bare: str) -> int:
    """Those of the exponent, or all if the digits do not simply spell the number."""
    slots, match = shape.count(SLOT), _EXPONENT.search(bare)
    exponent = len(match[1]) if match else 0
    if exponent > 2 or len(shape) > _LONGEST or _IRREGULAR.search(shape):
        return slots
    return max(0, slots - (sum(map(str.isdigit, bare)) - exponent))
