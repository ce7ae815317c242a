"""Which dates a choice may see, and which are kept back to measure it."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from histopt.arrays import Bools

# Tenths of the history. They are spread out so that both parts meet every era, unevenly so that neither
# keeps meeting the same season, and the latest stays with the choice because it says most about the future.
_KEPT_TENTHS = ((1, 4, 8), (2, 6, 7))

Chosen = TypeVar("Chosen")


def attempts(choose: Callable[[int], Chosen], is_refuted: Callable[[Chosen], bool]) -> Iterator[Chosen]:
    """A choice; and should the dates kept back refute it, another, for which other dates are kept back."""
    yield (first := choose(0))
    if is_refuted(first):
        yield choose(1)


def held_out(count: int, attempt: int = 0, run: int = 1) -> Bools:
    """Marks three tenths of `count` dates, in blocks. Each attempt keeps back other dates.

    Where a trial is a `run` of several dates, one stretch is kept back, if there is room for a run in it
    and for another outside.
    """
    position = np.arange(count)
    if run > 1:
        length = max(run, round(0.3 * count)) if count >= 2 * run else 0
        return position < length if attempt else position >= count - length
    if count < 10:
        return np.isin(position % 3, 1 - attempt)
    return np.isin(position * 10 // count, _KEPT_TENTHS[attempt])
