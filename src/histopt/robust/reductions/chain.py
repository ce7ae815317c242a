"""A reduction turns a robust model into an equivalent one, and that one's answer back into the first's."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from histopt.robust.answers import Answer
from histopt.robust.model import RobustModel


class Reduced(NamedTuple):
    robust: RobustModel
    invert: Callable[[Answer], Answer]


Reduction = Callable[[RobustModel], Reduced | None]  # None for a model that it has nothing to do with


def apply_chain(reductions: Sequence[Reduction], robust: RobustModel) -> Reduced:
    """Each works on what the one before it made, so the last is inverted first."""
    inverses = []
    for reduction in reductions:
        if (reduced := reduction(robust)) is not None:
            robust = reduced.robust
            inverses.append(reduced.invert)
    return Reduced(robust, lambda last: reduce(lambda answer, invert: invert(answer), inverses[::-1], last))
