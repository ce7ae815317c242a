"""The errors a user can meet. Each carries the exit code of the command."""

from typing import Unpack

from histopt.messages import Details, Fault, Note


class HistoptError(Exception):
    """Base of every error that histopt raises on purpose.

    Attributes:
        faults: One record for each thing that is wrong. The error's text is made of theirs.
        notes: What had been summed, dropped or assumed by then.
    """

    exit_code = 1
    _kind = "other"  # of a fault that names none

    def __init__(self, *args: object, **details: Unpack[Details]) -> None:
        """Takes a fault, or a problem and perhaps its remedy. Other arguments are kept as by any error."""
        words = [each for each in args if isinstance(each, str)]
        is_worded = len(args) == len(words) in (1, 2)
        problem, *remedy = words if is_worded else [str(Exception(*args))]
        details.setdefault("kind", self._kind)
        fault = problem if isinstance(problem, Fault) else Fault(problem, *remedy, **details)
        super().__init__(*([str(fault)] if is_worded else args))
        self.faults: tuple[Fault, ...] = (fault,)
        self.notes: tuple[Note, ...] = ()


class InputError(HistoptError):
    """Bad input. The message gives the place, the value and the remedy."""

    exit_code = 2
    _kind = "bad_input"


class InfeasibleError(HistoptError):
    """It is proven that no solution exists."""

    exit_code = 3
    _kind = "infeasible"


class UnboundedError(HistoptError):
    """It is proven that the objective improves without limit."""

    exit_code = 3
    _kind = "unbounded"


class NoPlanError(HistoptError):
    """Nothing was found within the limit, or nothing that reaches the protection asked for."""

    exit_code = 4
    _kind = "no_plan"


class AuditError(HistoptError):
    """A solver's answer failed the independent check. This is a bug, and the answer is never written."""

    _kind = "failed_audit"
