"""Millions of cells without an object for each.

A cell of a text file is held as its shape, which is the text with a slot for each digit, and those digits as
one integer: '$1,250.75' is '$_,___.__' and 125075. A table has few shapes, so whatever is slow is done once
for each of them. A cell of a sheet or a DataFrame is a shape without slots.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from histopt.arrays import Bools, Ints

Objects = NDArray[np.object_]
Codes = NDArray[np.int32]
Digits = NDArray[np.uint64]

SLOT = "\0"  # no text file holds it
MOST_SLOTS = 19  # as many digits as 64 bits hold; any later ones stay in the shape
POWERS = 10 ** np.arange(MOST_SLOTS + 1, dtype=np.uint64)
_CELLS_PER_LOOK = 2000  # as many cells are looked at in the time that Python takes for one shape
_BATCH = 2**17  # cells worked on at once, so that scratch arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Shapes:
    """No two are equal, and the first is ''."""

    values: Objects
    slots: Ints


@dataclass(frozen=True, eq=False)
class Cells:
    """An array of trimmed texts, numbers and dates, indexed as NumPy's are. An empty cell is ''."""

    shapes: Shapes
    codes: Codes  # of each cell's shape
    digits: Digits

    @classmethod
    def of(cls, values: Iterable[object], picks: Codes | None = None) -> "Cells":
        """The values themselves, or those that `picks` chooses."""
        codes, different = pd.factorize(as_objects(["", *values]), use_na_sentinel=False)
        own = codes[1:].astype(np.int32)
        own = own if picks is None else own[picks]
        shapes = Shapes(different, np.zeros(len(different), dtype=np.int64))
        return cls(shapes, own, np.broadcast_to(np.uint64(0), own.shape))

    @classmethod
    def of_integers(cls, numbers: Digits) -> "Cells":
        """Without their last bit, so that each fits its slots."""
        shapes = Shapes(as_objects(["", SLOT * MOST_SLOTS]), np.array([0, MOST_SLOTS]))
        return cls(shapes, np.broadcast_to(np.int32(1), numbers.shape), numbers >> np.uint64(1))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, index: Any) -> "Cells":
        return self.rearranged(lambda array: array[index])

    def rearranged(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Cells":
        return Cells(self.shapes, change(self.codes), change(self.digits))

    def flat(self) -> "Cells":
        return self.rearranged(lambda array: array.reshape(-1))

    @property
    def filled(self) -> Bools:
        return np.asarray(self.codes != 0)

    def equals(self, other: "Cells") -> Bools:
        """Cell by cell, with others from the same grid."""
        return np.asarray((self.codes == other.codes) & (self.digits == other.digits))

    def possible_shapes(self) -> Ints:
        """Those in use, or all if they are so few that it does not pay to look."""
        if len(self.shapes.values) * _CELLS_PER_LOOK < self.codes.size:
            return np.arange(len(self.shapes.values))
        is_used = np.zeros(len(self.shapes.values), dtype=bool)
        is_used[self.codes] = True
        return np.flatnonzero(is_used)

    def passing(self, test: Callable[[object], bool]) -> Bools:
        """Which cells pass a test to which all digits are alike."""
        used, passes = self.possible_shapes(), np.zeros(len(self.shapes.values), dtype=bool)
        passes[used] = [test(cell) for cell in self.samples(used)]
        return passes[self.codes] if passes.any() else np.zeros(self.codes.shape, dtype=bool)

    def samples(self, codes: Ints) -> Objects:
        """A cell of each of these shapes."""
        return Cells(self.shapes, codes.astype(np.int32), np.zeros(len(codes), dtype=np.uint64)).objects()

    def objects(self) -> Objects:
        codes, digits = self.codes.ravel(), self.digits.ravel()
        objects, slots = self.shapes.values[codes], self.shapes.slots[codes]
        some = np.flatnonzero(slots)
        objects[some] = as_objects(
            map(_filled_in, objects[some], slots[some].tolist(), digits[some].tolist())
        )
        return objects.reshape(self.codes.shape)

    def distinct(self) -> tuple[Ints, Objects]:
        """Each cell's number among the different cells, and those in the order of their first use."""
        numbers = np.empty(len(self), dtype=np.int64)
        return numbers, self.kinds(lambda cells: cells.digits, numbers).objects()

    def kinds(self, telling: Callable[["Cells"], Digits], numbers: Codes | Ints) -> "Cells":
        """Like `distinct`, with the digits that tell cells apart in place of their own. Fills `numbers`."""
        codes, digits = [self.codes[:0]], [self.digits[:0]]
        for batch in batches(len(self)):
            numbers[batch], different = Cells(
                self.shapes, self.codes[batch], telling(self[batch])
            )._numbered()
            codes.append(different.codes)
            digits.append(different.digits)
        merged, different = Cells(self.shapes, np.concatenate(codes), np.concatenate(digits))._numbered()
        tables = np.split(merged, np.cumsum([len(each) for each in codes[1:]], dtype=np.int64))
        for batch, table in zip(batches(len(self)), tables, strict=False):
            numbers[batch] = table.take(numbers[batch])
        return different

    def _numbered(self) -> tuple[Ints, "Cells"]:
        count, digits, table = len(self.shapes.values), self.digits, None
        if (int(digits.max(initial=0)) + 1) * count > 2**64:
            places, table = numbered(digits)
            digits = places.astype(np.uint64)
        numbers, keys = numbered(digits * np.uint64(count) + self.codes.view(np.uint32))
        digits, codes = np.divmod(keys, np.uint64(count))
        return numbers, Cells(self.shapes, codes.astype(np.int32), digits if table is None else table[digits])


def numbered(keys: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    """Each key's number among the different keys, and those in the order of their first use."""
    numbers, different = pd.factorize(keys, size_hint=1024)
    return numbers.astype(np.int64, copy=False), different


def fingerprints(*columns: Cells | NDArray[Any]) -> Digits:
    """64 bits for each row, equal only where the rows are. The arrays hold integers, or floats of 64 bits."""
    parts: list[NDArray[Any]] = []
    for each in columns:
        parts += [each.codes, each.digits] if isinstance(each, Cells) else [each]
    prints = np.zeros(len(parts[0]), dtype=np.uint64)
    for batch in batches(len(prints)):
        for part in parts:
            bits = part[batch].view(np.uint64) if part.itemsize == 8 else part[batch].astype(np.uint64)
            prints[batch] = pd.util.hash_array(prints[batch] + bits + np.uint64(1))
    return prints


def batches(count: int) -> Iterator[slice]:
    return (slice(start, start + _BATCH) for start in range(0, count, _BATCH))


def as_objects(values: Iterable[object]) -> Objects:
    return np.fromiter(values, dtype=object)


def as_index(places: Ints) -> Ints | slice:
    """Rising places as a slice if they leave no gap, since indexing then copies nothing."""
    if len(places) and places[-1] - places[0] == len(places) - 1:
        return slice(int(places[0]), int(places[-1]) + 1)
    return places


def _filled_in(shape: str, slots: int, digits: int) -> str:
    return shape.replace("%", "%%").replace(SLOT, "%c") % tuple(str(digits).zfill(slots))
