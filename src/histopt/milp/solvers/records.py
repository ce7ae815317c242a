"""What a solver is asked, and what it answers."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scipy import sparse

from histopt.arrays import Floats, Ints

Solver = Literal["highs", "scip", "clarabel"]
# "central" is the interior point method without crossover, and "rough" also stops it early.
Method = Literal["simplex", "interior", "central", "rough"]
# "unbounded" only says that there is no finite optimum: solvers often cannot rule out infeasibility.
Status = Literal["optimal", "infeasible", "unbounded", "time", "nodes", "failed", "running"]


class Cuts(NamedTuple):
    """Rows to add: `matrix @ x <= upper`."""

    matrix: sparse.csr_array
    upper: Floats


@dataclass(frozen=True, eq=False)
class Request:
    gap: float = 1e-4
    threads: int = 1
    seed: int = 0
    start: tuple[Ints, Floats] | None = None  # some columns and their values; the solver finds the rest
    cutoff: float = math.inf  # when minimising, only solutions below this matter
    node_limit: int | None = None
    strict: bool = False  # tighter tolerances, for a second try after a failed audit
    separate: Callable[[Floats], Cuts | None] | None = None  # for a linear programme; None accepts a point
    method: Method = "simplex"  # of HiGHS, for a linear programme
    solver: Solver | None = None  # None picks the one that suits the model


@dataclass(frozen=True, eq=False)
class SolverResult:
    status: Status
    values: Floats | None = None
    bound: float = -math.inf
    duals: Floats | None = None  # of the rows, when minimising by the interior point method


@dataclass(frozen=True)
class Line:
    """A running solver's line to its caller."""

    report: Callable[[SolverResult], None]
    stop: threading.Event = field(default_factory=threading.Event)
