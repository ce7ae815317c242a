"""Robust optimisation from histograms.

The names in `__all__` are the public ones, with those attributes of their records that the manual lists.
Submodules, names that start with an underscore and the records' constructors may change in any release.
So may all of a `Case` but its `notes` and `warnings`: get one from `read_case`, and pass it on.

The names are imported on first use, so that `histopt --help` does not wait for NumPy and the solvers.
"""

import importlib
from typing import TYPE_CHECKING

from histopt.errors import AuditError, HistoptError, InfeasibleError, InputError, NoPlanError, UnboundedError
from histopt.messages import Fault, Note
from histopt.version import VERSION

if TYPE_CHECKING:
    from histopt.api.check import CaseCheck, check
    from histopt.api.compare.compare import compare
    from histopt.api.evaluate import evaluate
    from histopt.api.history import backtest, frontier, histogram
    from histopt.api.models.robustify import Solution, read_solution, robustify
    from histopt.api.result import Result
    from histopt.api.solve import solve
    from histopt.api.study_file import StudyFile, read_case, read_study, write_study
    from histopt.io.example import write_example
    from histopt.io.results.comparison import Comparison
    from histopt.io.results.record import SavedPlan
    from histopt.io.results.schema import read_plan
    from histopt.network.case import Case
    from histopt.network.protection.studies.backtest import Backtest
    from histopt.network.protection.studies.evaluation import Evaluation
    from histopt.network.protection.studies.frontier import Frontier
    from histopt.network.protection.studies.spread import Spread
    from histopt.runtime.control import RunControl

__version__ = VERSION
__all__ = [
    "AuditError",
    "Backtest",
    "Case",
    "CaseCheck",
    "Comparison",
    "Evaluation",
    "Fault",
    "Frontier",
    "HistoptError",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "Note",
    "Result",
    "RunControl",
    "SavedPlan",
    "Solution",
    "Spread",
    "StudyFile",
    "UnboundedError",
    "backtest",
    "check",
    "compare",
    "evaluate",
    "frontier",
    "histogram",
    "read_case",
    "read_plan",
    "read_solution",
    "read_study",
    "robustify",
    "solve",
    "write_example",
    "write_study",
]

_HOMES = {
    "Backtest": "network.protection.studies.backtest",
    "Case": "network.case",
    "CaseCheck": "api.check",
    "Comparison": "io.results.comparison",
    "Evaluation": "network.protection.studies.evaluation",
    "Frontier": "network.protection.studies.frontier",
    "Result": "api.result",
    "RunControl": "runtime.control",
    "SavedPlan": "io.results.record",
    "Solution": "api.models.robustify",
    "Spread": "network.protection.studies.spread",
    "StudyFile": "api.study_file",
    "backtest": "api.history",
    "check": "api.check",
    "compare": "api.compare.compare",
    "evaluate": "api.evaluate",
    "frontier": "api.history",
    "histogram": "api.history",
    "read_case": "api.study_file",
    "read_plan": "io.results.schema",
    "read_solution": "api.models.robustify",
    "read_study": "api.study_file",
    "robustify": "api.models.robustify",
    "solve": "api.solve",
    "write_example": "io.example",
    "write_study": "api.study_file",
}

if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'histopt' has no attribute {name!r}")
        return getattr(importlib.import_module(f"histopt.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
