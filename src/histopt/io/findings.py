"""Faults and notes, gathered so that the user hears of them all at once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from histopt.errors import InputError
from histopt.messages import Fault, as_notes

_MOST_SHOWN = 50


class FaultsError(InputError):
    """Bad input with one or more faults, each a sentence of its own."""

    def __init__(self, faults: Sequence[str], notes: Sequence[str] = ()) -> None:
        super().__init__()
        self.faults = tuple(each if isinstance(each, Fault) else Fault(each) for each in faults)
        self.notes = as_notes(notes)
        self.args = (self.faults, self.notes)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        lines = [f"{len(self.faults)} faults:", *(f"- {fault}" for fault in self.faults[:_MOST_SHOWN])]
        if len(self.faults) > _MOST_SHOWN:
            lines.append(f"- and {len(self.faults) - _MOST_SHOWN} more.")
        return "\n".join(lines)


@dataclass
class Findings:
    """A fault stops the job. A note says what was summed, dropped or assumed."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def fault(self, text: str) -> None:
        if text not in self.faults:
            self.faults.append(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def raise_faults(self) -> None:
        if self.faults:
            raise FaultsError(self.faults, self.notes)

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """Record an InputError, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.fault(str(error))
