"""Results that carry notes, and the order in which people see them: warnings, the result, other notes."""

from collections.abc import Iterable

from histopt.messages import Note


class Noted:
    notes: tuple[Note, ...]

    @property
    def warnings(self) -> tuple[Note, ...]:
        """Those of the notes that could change the decision."""
        return tuple(filter(is_warning, self.notes))


def is_warning(note: str) -> bool:
    return isinstance(note, Note) and note.warning


def with_notes(lines: Iterable[str], notes: Iterable[str]) -> list[str]:
    notes = list(notes)
    return [
        *(f"Warning: {note}" for note in notes if is_warning(note)),
        *lines,
        *(f"Note: {note}" for note in notes if not is_warning(note)),
    ]


def stored_notes(notes: Iterable[str], warnings: Iterable[str]) -> tuple[Note, ...]:
    """From the two lists of a JSON file."""
    warned = set(warnings)
    return tuple(Note(text, warning=text in warned) for text in notes)
