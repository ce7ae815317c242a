"""A model while its file is being read."""

import math
from array import array
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from scipy import sparse

from histopt.errors import InputError
from histopt.io.limits import LARGEST_NUMBER
from histopt.io.tables.names import quote
from histopt.messages import Note
from histopt.milp.model import INFINITE_FROM, Model, Written

OBJECTIVE = -1


@dataclass(frozen=True, eq=False)
class ModelFile:
    model: Model
    notes: tuple[str, ...]  # the conventions that the reading relied on
    sense_note: str = ""  # what its direction rests on, where that is no statement of the format's
    sense_doubt: str = ""  # why its direction cannot be told

    def directed(self, sense: str | None) -> "ModelFile":
        """`sense` is for the objective as the model holds it. Without one, the model's own must be clear."""
        if sense is None:
            if self.sense_doubt:
                raise InputError(self.sense_doubt)
            return ModelFile(self.model, (*self.notes, *filter(None, [self.sense_note])))
        notes, maximise = self.notes, sense == "maximise"
        if maximise != self.model.maximise and not (self.sense_note or self.sense_doubt):
            text = f"The objective is {sense}d, as --sense says, though the model says the opposite."
            notes += (Note(text, kind="sense_overridden"),)
        return ModelFile(replace(self.model, maximise=maximise), notes)


class Draft:
    """Columns and rows by name, with the line being read, for messages."""

    def __init__(self, source: str) -> None:
        self.source, self.line = source, 1
        self.columns: dict[str, int] = {}
        self.rows: dict[str, int] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: set[int] = set()
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.entry_row, self.entry_column, self.entry_value = array("q"), array("q"), array("d")
        self.offset, self.maximise, self.objective_name = 0.0, False, ""
        self.constants: dict[int, float] = {}
        self.notes: list[str] = []

    def fail(self, fault: str) -> NoReturn:
        raise self.error(fault)

    def error(self, fault: str) -> InputError:
        text, place = fault + ("" if fault.endswith("?") else "."), f"{self.source}, line {self.line}"
        problem, _, remedy = text.rpartition("; ") if "; " in text else (text, "", "")
        return InputError(problem, remedy, kind="bad_model", source=self.source, row=self.line, place=place)

    def note(self, text: str, kind: str, *, warning: bool = False) -> None:
        self.notes.append(Note(f"{text}.", kind=kind, source=self.source, warning=warning))

    def limit(self, text: str) -> float:
        """A bound or right-hand side, which may be infinite."""
        try:
            value = float(text)
        except ValueError:
            try:
                value = float(text.lower().replace("d", "e"))  # Fortran's exponent
            except ValueError:
                value = math.nan
        if math.isnan(value) or "_" in text:
            self.fail(f"{quote(text)} is not a number; write one such as -1.5 or 2e3")
        return value if abs(value) < INFINITE_FROM else math.copysign(math.inf, value)

    def coefficient(self, text: str) -> float:
        value = self.limit(text)
        if abs(value) > LARGEST_NUMBER:
            self.fail(f"the coefficient {quote(text)} is too large; keep it within {LARGEST_NUMBER:g}")
        return value

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def add_row(self, name: str, lower: float, upper: float) -> int:
        if name in self.rows or name == self.objective_name:
            self.fail(f"a second row is called {quote(name)}; give each row its own name")
        self.check_limits("this row", lower, upper)
        if lower > upper:
            self.fail(f"this row must be at least {lower:g} and at most {upper:g}; swap the two")
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return self.rows.setdefault(name, len(self.rows))

    def check_limits(self, subject: str, lower: float, upper: float) -> None:
        if not (lower < math.inf and upper > -math.inf):
            self.fail(f"{subject} is required to be infinite; give it a finite limit")

    def add_entry(self, row: int, column: int, value: float) -> None:
        self.entry_row.append(row)
        self.entry_column.append(column)
        self.entry_value.append(value)

    def finish(self) -> ModelFile:
        """Entries in the same place are added up."""
        width = len(self.columns)
        if width == 0:
            self.fail("the model has no columns; give a model with variables")
        places = (np.asarray(self.entry_row) - OBJECTIVE, np.asarray(self.entry_column))
        entries = sparse.csr_array((np.asarray(self.entry_value), places), shape=(len(self.rows) + 1, width))
        entries.eliminate_zeros()
        lower, upper, is_integer = np.zeros(width), np.full(width, np.inf), np.zeros(width, bool)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        is_integer[list(self.integers)] = True
        model = Model(
            cost=entries[:1].toarray().ravel(),
            matrix=entries[1:],
            row_lower=np.array(self.row_lower, float),
            row_upper=np.array(self.row_upper, float),
            lower=lower,
            upper=upper,
            is_integer=is_integer,
            offset=self.offset,
            maximise=self.maximise,
            column_names=tuple(self.columns),
            row_names=tuple(self.rows),
            objective_name=self.objective_name or "objective",
            written=Written(self.constants),
        )
        return ModelFile(model, tuple(self.notes))
