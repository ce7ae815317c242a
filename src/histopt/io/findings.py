"""Faults and notes, gathered so that the user hears of them all at once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeVar, Unpack

from histopt.errors import InputError
from histopt.messages import Details, Fault, Flags, Note, as_notes

_MOST_SHOWN = 50
_Record = TypeVar("_Record", Fault, Note)


class FaultsError(InputError):
    """Bad input with one or more faults, each a sentence of its own."""

    def __init__(self, faults: Sequence[str], notes: Sequence[str] = (), advice: str = "") -> None:
        super().__init__()
        self.faults = tuple(each if isinstance(each, Fault) else Fault(each) for each in faults)
        self.notes = as_notes(notes)
        self.advice = advice  # a last line, which ends with flags to paste
        self.flags: Flags = ()  # those flags
        self.args = (self.faults, self.notes, advice)

    def __str__(self) -> str:
        return "\n".join(filter(None, [self._listing(), self.advice]))

    def _listing(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        lines = [f"{len(self.faults)} faults:", *(f"- {fault}" for fault in self.faults[:_MOST_SHOWN])]
        if len(self.faults) > _MOST_SHOWN:
            lines.append(f"- and {len(self.faults) - _MOST_SHOWN} more.")
        return "\n".join(lines)


@dataclass
class Findings:
    """A fault stops the job. A note says what was summed, dropped or assumed."""

    faults: list[Fault] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    table: str | None = None  # these two stand in each record that does not name its own
    source: str | None = None

    def about(self, table: str, source: str | None = None) -> "Findings":
        """Adds to the same lists, and says which table is concerned."""
        return replace(self, table=table, source=source)

    def aside(self) -> "Findings":
        """With lists of its own, for a step that the case can do without."""
        return replace(self, faults=[], notes=[])

    def adopt(self, aside: "Findings", otherwise: str, kind: str, warning: bool) -> bool:
        """Take over such a step's notes, or its first fault as a note. Says whether the step succeeded."""
        for note in [] if aside.faults else aside.notes:
            _add(self.notes, note if warning else note.calmed())
        for fault in aside.faults[:1]:
            self.note(f"{fault} {otherwise}", kind=kind, place="", warning=warning)
        return not aside.faults

    def fault(self, problem: str, remedy: str = "", **details: Unpack[Details]) -> None:
        _add(self.faults, Fault(problem, remedy, **self._subject | details))

    def note(
        self, problem: str, remedy: str = "", *, warning: bool = False, **details: Unpack[Details]
    ) -> None:
        _add(self.notes, Note(problem, remedy, warning=warning, **self._subject | details))

    @property
    def _subject(self) -> Details:
        return Details(table=self.table, source=self.source)

    def raise_faults(self) -> None:
        if self.faults:
            raise FaultsError(self.faults, self.notes)

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """Record an InputError, and carry on after the block."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                _add(self.faults, fault._completed(**self._subject))


def _add(records: list[_Record], record: _Record) -> None:
    if record not in records:
        records.append(record)
