"""Cutting planes: solve the nominal model, add the worst case of each row that breaks, and solve again.

Few rows of a large linear programme bind, so this often ends long before the counterpart, which pays for
every uncertain coefficient. Where it does not settle soon, it gives up.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from histopt.arrays import Floats
from histopt.milp.model import Model
from histopt.milp.solvers.records import Cuts
from histopt.robust.audit import TOLERANCE, audit
from histopt.robust.model import RobustModel, certain
from histopt.robust.reductions.counterpart import Counterpart, counterpart
from histopt.uncertainty.sets.terms import times

FEWEST_TERMS = 2_000  # below this the counterpart takes no time
_PRECISION = 1e-9  # of a row's size
_SOLVER_TOLERANCE = 2e-7  # a cut that is broken by less would change nothing


def allows_cuts(robust: RobustModel) -> bool:
    return not robust.model.is_integer.any() and all(each.symmetric for each in robust.sets)


def suits_cuts(robust: RobustModel) -> bool:
    """Whether to try them first: where each worst case is a sort, and the counterpart is large."""
    if not allows_cuts(robust) or robust.parameters.own is not None:
        return False
    weights = {each: each.sorted_weights(int(robust.sizes.max())) for each in set(robust.sets)}
    dualised = 0
    for each, size in zip(robust.sets, robust.sizes.tolist(), strict=True):
        if (falling := weights[each]) is None:
            return False
        dualised += size if falling[size - 1] < falling[0] else 0
    return dualised >= FEWEST_TERMS


def master(robust: RobustModel) -> tuple[Counterpart, "Separator"]:
    """The nominal model with one more column, for the objective's reserve, and the source of its cuts."""
    nominal = counterpart(certain(robust.model))
    model = nominal.model
    model = replace(
        model,
        cost=np.append(model.cost, model.direction),
        matrix=sparse.hstack([model.matrix, sparse.csr_array((len(model.row_lower), 1))], format="csr"),
        lower=np.append(model.lower, 0.0),
        upper=np.append(model.upper, np.inf),
        is_integer=np.append(model.is_integer, False),
    )
    return replace(nominal, model=model), Separator(robust, model, nominal.units[robust.row])


@dataclass(frozen=True, eq=False)
class Separator:
    robust: RobustModel
    master: Model
    units: Floats  # of each limit

    def __call__(self, point: Floats) -> Cuts | None:
        robust, width = self.robust, len(self.robust.model.cost)
        checked = audit(robust, point[:width])
        room = np.where(robust.is_objective, point[width] * self.units, checked.room)
        allowed = np.maximum(checked.tolerance * _PRECISION / TOLERANCE, _SOLVER_TOLERANCE * self.units)
        broken = np.flatnonzero(checked.reserve - room > allowed)
        if len(broken) == 0:
            return None
        terms = (checked.deviation * np.sign(robust.weight), np.arange(len(robust.weight)), robust.starts)
        worst = sparse.csr_array(terms, (len(room), len(robust.weight)))
        worst = times(worst[broken] @ robust.exposure, 1 / self.units[broken])
        constant = worst[:, [width]].toarray().ravel()
        worst.data[worst.indices == width] = 0.0
        # Each cut reads: side * row + worst case <= side * bound, or worst case <= the reserve's column.
        reserve = sparse.csr_array(([-1.0], [width], [0, 1]), (1, width + 1))
        sign = np.where(robust.is_objective, 1.0, robust.side)[broken]
        rows = times(sparse.vstack([self.master.matrix, reserve], format="csr")[robust.row[broken]], sign)
        return Cuts(rows + worst, sign * np.nan_to_num(robust.bound / self.units)[broken] - constant)
