"""One set of open sites, with the best assignment and the best bound known for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from histopt.arrays import Bools, Floats
from histopt.network.plan import Plan

Task = Callable[[], int]  # returns the work that it did


@dataclass(frozen=True, eq=False)
class Proposal:
    """Sites worth trying, with a bound on their plans and a cost scenario and multipliers to start from."""

    is_open: Bools
    bound: float
    quantity: Floats
    multipliers: Floats
    start: Plan | None = None
    estimate: float = -np.inf  # what the sites are thought to cost


class Configuration(ABC):
    """Its plans count the shortage site among `is_open`, and list every customer in every period."""

    def __init__(self, proposal: Proposal) -> None:
        self.is_open = proposal.is_open
        self.bound = proposal.bound
        self.cost = np.inf
        self.plan: Plan | None = None
        self.work = 0
        self.finished = False
        self.is_tried = False  # it has had a fair try, so its cost says something

    @abstractmethod
    def tasks(self, count: int, work: float, cutoff: float, tolerance: float) -> list[Task]:
        """The next steps, to run side by side: about `count` of about this much work each."""

    @abstractmethod
    def collect(self) -> None:
        """Bring the bound, cost and plan up to date after the tasks have run."""

    def adopt(self, proposal: Proposal) -> None:
        """Take in a second proposal of the same sites."""
        self.bound = max(self.bound, proposal.bound)

    def release(self) -> None:  # noqa: B027 - a configuration need not hold any
        """Give up working memory, but nothing that was found."""
