"""One linear programme, solved many times on HiGHS, each time from the last basis."""

import math
from typing import Any

import highspy
import numpy as np

from histopt.arrays import Floats
from histopt.errors import AuditError
from histopt.milp.model import Model
from histopt.milp.solvers.highs import load

_Code = highspy.HighsModelStatus
_WITHOUT_OPTIMUM = {_Code.kInfeasible: math.inf, _Code.kUnbounded: -math.inf}


class RepeatedLp:
    """Minimises. Like any run of HiGHS it must stay off the caller's own thread; see `highs.run`."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._highs: Any = highspy._core._Highs()
        self._rows = np.arange(len(model.row_lower), dtype=np.int32)
        options: dict[str, Any] = {
            "output_flag": False,
            "threads": 1,
            "presolve": "off",
            "small_matrix_value": 1e-12,
        }
        for option, value in (options | {"large_matrix_value": 1e20}).items():
            self._highs.setOptionValue(option, value)
        load(self._highs, model)

    def with_shift(self, shift: Floats) -> float:
        """The optimum with this added to the rows; infinite if there is no solution, or no least one."""
        highs = self._highs
        highs.changeRowsBounds(
            len(shift), self._rows, self._model.row_lower - shift, self._model.row_upper - shift
        )
        return self._optimum()

    def with_cost(self, cost: Floats) -> float:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        return self._optimum()

    @property
    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    @property
    def slopes(self) -> Floats:
        """By how much the optimum rises with each row's shift."""
        return -np.array(self._highs.getSolution().row_dual)

    def _optimum(self) -> float:
        highs = self._highs
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus()
            if status == _Code.kOptimal:
                return float(highs.getObjectiveValue())
            if status in _WITHOUT_OPTIMUM:
                return _WITHOUT_OPTIMUM[status]
            highs.clearSolver()
        raise AuditError(
            f"The second stage could not be solved: {highs.modelStatusToString(status)}.",
            "Rescale the model so that its numbers span fewer powers of ten.",
        )
