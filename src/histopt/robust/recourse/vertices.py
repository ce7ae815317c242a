"""The vertices of a set that can be a second stage's worst outcome."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats, Ints
from histopt.uncertainty.sets.base import UncertaintySet


@dataclass(frozen=True, eq=False)
class Vertices:
    """Each deals the levels among the parameters that matter, as often as one line of `counts` says."""

    chosen: Ints  # the parameters that matter
    levels: Floats
    counts: Ints  # (patterns, levels)
    signs: tuple[tuple[float, ...], ...]  # that each chosen parameter may give its level
    total: int  # of the parameters

    @classmethod
    def of(cls, within: UncertaintySet, may_rise: Bools, may_fall: Bools) -> "Vertices":
        """The masks say in which directions each parameter can do harm."""
        total = len(may_rise)
        if not within.symmetric:
            may_rise, may_fall = np.ones(total, bool), np.zeros(total, bool)
        chosen = np.flatnonzero(may_rise | may_fall)
        patterns = within.sorted_vertices(len(chosen))
        assert patterns is not None
        levels = np.unique(patterns)
        signs = tuple((1.0,) * int(may_rise[at]) + (-1.0,) * int(may_fall[at]) for at in chosen)
        return cls(chosen, levels, (patterns[:, :, None] == levels).sum(axis=1), signs, total)

    @property
    def most(self) -> int:
        """How many there are, at most."""
        two_sided, count = sum(len(each) == 2 for each in self.signs), 0
        for counts in self.counts:
            deals = math.factorial(len(self.chosen)) // math.prod(map(math.factorial, counts.tolist()))
            count += deals << min(two_sided, int(counts[self.levels != 0].sum()))
        return count

    def __iter__(self) -> Iterator[Floats]:
        """Neighbours in this order differ little, so that each solve is near the last."""
        for counts in self.counts.tolist():
            shares = [pair for pair in zip(self.levels.tolist(), counts, strict=True) if all(pair)]
            for dealt in _deals(tuple(range(len(self.chosen))), shares[::-1]):
                places, levels = self.chosen[list(dealt)], np.array(list(dealt.values()))
                for signs in itertools.product(*(self.signs[at] for at in dealt)):
                    vertex = np.zeros(self.total)
                    vertex[places] = levels * signs
                    yield vertex


def _deals(places: tuple[int, ...], shares: list[tuple[float, int]]) -> Iterator[dict[int, float]]:
    """Every way to give each level to so many of the places."""
    if not shares:
        yield {}
        return
    level, count = shares[0]
    for taken in itertools.combinations(places, count):
        for rest in _deals(tuple(at for at in places if at not in taken), shares[1:]):
            yield dict.fromkeys(taken, level) | rest
