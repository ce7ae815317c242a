"""Reads MPS files, free and fixed."""

import math
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from histopt.errors import InputError
from histopt.io.models.draft import OBJECTIVE, Draft, ModelFile
from histopt.io.tables.names import quote, quote_some, suggest
from histopt.messages import Note

SECTIONS = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME"}
SECTIONS |= {"ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}
UNSUPPORTED = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS"}
UNSUPPORTED |= {"USERCUTS", "GENCONS", "PWLOBJ", "DELAYEDROWS", "MODELCUTS"}
_HEADERS = SECTIONS | UNSUPPORTED | {"ENDATA"}
_HEADERS_WITH_TEXT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))
# What each kind of bound sets the lower and the upper limit to: its value, a constant, or nothing.
_BOUNDS: dict[str, tuple[float | str | None, float | str | None]] = {
    "LO": ("value", None),
    "LI": ("value", None),
    "UP": (None, "value"),
    "UI": (None, "value"),
    "FX": ("value", "value"),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}
_SENSE = re.compile(r"\*\s*SENSE\s*:\s*(MAX|MIN)", re.IGNORECASE)  # PuLP states the sense nowhere else
# PuLP 3 writes 3.000000000000e+00, and PuLP 4 writes 3.000000000000e0.
_NUMBER_OF_PULP_4 = re.compile(r"\d\.\d{12}e(?:\d+|-\d)(?!\S)")


def read_mps(text: str, source: str) -> ModelFile:
    """Free format first. A file that needs the fixed one, for spaces in names, cannot pass as free."""
    lines = text.split("\n")
    free, fixed = _Reader(source, is_fixed=False), _Reader(source, is_fixed=True)
    try:
        return free.read(lines)
    except InputError as free_error:
        try:
            return fixed.read(lines)
        except InputError as fixed_error:
            raise (fixed_error if fixed.draft.line > free.draft.line else free_error) from None


class _Reader:
    def __init__(self, source: str, is_fixed: bool) -> None:
        self.draft, self.is_fixed = Draft(source), is_fixed
        self.section = self.wanted_objective = self.last_column = ""
        self.in_integers = self.has_sense = False
        self.kinds: list[str] = []
        self.entry_lines = array("q")
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.bounds_seen: dict[tuple[str, int], float] = {}
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "COLUMNS": self._column,
            "RHS": self._side,
            "RANGES": self._side,
            "BOUNDS": self._bound,
        }

    def read(self, lines: list[str]) -> ModelFile:
        draft = self.draft
        for draft.line, line in enumerate(lines, 1):
            words = line.split()
            if not words or line[0] == "*":
                continue
            if self._is_header(line, words):
                if words[0].upper() == "ENDATA":
                    return self._finish(lines)
                self._begin(words)
            elif self.section in self.readers:
                self.readers[self.section](self._fixed_fields(line) if self.is_fixed else words)
            elif self.section in UNSUPPORTED:
                draft.fail(f"the {self.section} section is not supported; give a linear or integer model")
            else:
                draft.fail(f"{quote(line.strip())} is not the start of an MPS model; expected NAME or ROWS")
        raise draft.error(
            "the file ends without ENDATA, so it may be cut short; save it again, or add that line"
        )

    def _is_header(self, line: str, words: list[str]) -> bool:
        word = words[0].upper()
        if word not in _HEADERS:
            return False
        if len(words) == 1:
            return True
        is_entry = self.section == "COLUMNS" and len(words) > 2
        return word in _HEADERS_WITH_TEXT and not is_entry and not (self.section and line[0].isspace())

    def _begin(self, words: list[str]) -> None:
        self.section = words[0].upper()
        if len(words) > 1 and self.section in self.readers:
            self.readers[self.section](words[1:])

    def _fixed_fields(self, line: str) -> list[str]:
        if "\t" in line or any(line[start:end].strip() for start, end in _GAPS):
            self.draft.fail(
                "this line is out of the fixed format's columns; align it, or use no spaces in names"
            )
        fields = [line[start:end].strip() for start, end in _FIELDS]
        if self.section == "COLUMNS":
            fields[1] = fields[1] or self.last_column
        return [field for field in fields if field]

    def _sense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper()[:3] not in ("MAX", "MIN"):
            self.draft.fail(f"{quote(' '.join(words))} is no objective sense; write MAX or MIN")
        self.draft.maximise, self.has_sense = words[0].upper().startswith("MAX"), True

    def _objective_name(self, words: list[str]) -> None:
        self.wanted_objective = words[0] if words else ""

    def _row(self, words: list[str]) -> None:
        draft = self.draft
        kind = words[0].upper() if words else ""
        if kind not in ("N", "L", "G", "E") or len(words) < 2 or (words[2:] and words[2][0] != "$"):
            draft.fail(f"{quote(' '.join(words))} is no row; write N, L, G or E and then one name")
        name = words[1]
        is_wanted = self.wanted_objective in ("", name) and name not in draft.rows
        if kind == "N" and not draft.objective_name and is_wanted:
            draft.objective_name = name
        else:
            draft.add_row(name, *_row_limits(kind, 0.0, None))
            self.kinds.append(kind)

    def _pairs(self, words: list[str]) -> Iterator[tuple[int, str]]:
        draft = self.draft
        for at in range(0, max(len(words), 1), 2):
            name = words[at] if words else ""
            row = draft.rows.get(name, OBJECTIVE)
            if row == OBJECTIVE and at > 0 and name[0] == "$" and name != draft.objective_name:
                return
            if at + 1 >= len(words):
                draft.fail(f"this line of {self.section} lacks a field; each row's name needs a number")
            if row == OBJECTIVE and name != draft.objective_name:
                draft.fail(f"the row {quote(name)} is not listed under ROWS{suggest(name, draft.rows)}")
            yield row, words[at + 1]

    def _column(self, words: list[str]) -> None:
        draft = self.draft
        if len(words) > 1 and words[-1].upper() in ("'INTORG'", "'INTEND'") and "MARKER" in words[-2].upper():
            self.in_integers = words[-1].upper() == "'INTORG'"
            return
        for row, value in self._pairs(words[1:]):
            column = draft.column(words[0])
            draft.add_entry(row, column, draft.coefficient(value))
            self.entry_lines.append(draft.line)
        self.last_column = words[0]
        if self.in_integers:
            draft.integers.add(column)

    def _only_set(self, name: str) -> None:
        first = self.set_names.setdefault(self.section, name)
        if name != first:
            self.draft.fail(f"{self.section} holds two sets, {quote(first)} and {quote(name)}; keep one")

    def _side(self, words: list[str]) -> None:
        draft, given = self.draft, self.sides[self.section]
        comment = next((at for at in (3, 5) if words[at:] and words[at][0] == "$"), None)
        if comment and words[comment] not in draft.rows:
            words = words[:comment]
        if len(words) % 2:
            self._only_set(words[0])
        for row, text in self._pairs(words[len(words) % 2 :]):
            if row in given:
                draft.fail(f"this row has a second value under {self.section}; keep one")
            if row == OBJECTIVE:
                given[row] = draft.coefficient(text)
                continue
            given[row] = draft.limit(text)
            limits = _row_limits(
                self.kinds[row], self.sides["RHS"].get(row, 0.0), self.sides["RANGES"].get(row)
            )
            draft.check_limits("this row", *limits)
            draft.row_lower[row], draft.row_upper[row] = limits

    def _bound(self, words: list[str]) -> None:
        draft = self.draft
        kind = words[0].upper() if words else ""
        if kind not in _BOUNDS:
            draft.fail(f"a bound of kind {quote(kind)} is not supported; use one of {', '.join(_BOUNDS)}")
        needs_value = "value" in _BOUNDS[kind]
        has_set = len(words) == 4 or (len(words) == 3 and not needs_value and words[2] in draft.columns)
        if not 2 + needs_value <= len(words) <= 4:
            draft.fail(f"{quote(' '.join(words))} is no bound; write its kind, a set, a column and a number")
        if has_set:
            self._only_set(words[1])
        name = words[1 + has_set]
        if name not in draft.columns:
            hint = suggest(name, draft.columns)
            draft.fail(f"the column {quote(name)} is not listed under COLUMNS{hint}")
        column, value = draft.columns[name], draft.limit(words[-1]) if needs_value else 0.0
        if self.bounds_seen.setdefault((kind, column), value) != value:
            draft.fail(f"{quote(name)} has two different {kind} bounds; keep one")
        for limits, setting in zip((draft.lower, draft.upper), _BOUNDS[kind], strict=True):
            if setting is not None:
                limits[column] = value if isinstance(setting, str) else setting
        draft.check_limits(quote(name), draft.lower.get(column, 0), draft.upper.get(column, 0))
        if kind in ("BV", "LI", "UI"):
            draft.integers.add(column)

    def _finish(self, lines: list[str]) -> ModelFile:
        draft, end = self.draft, self.draft.line
        for draft.line, line in enumerate(lines[end:], end + 1):
            if line.strip() and line.split()[0].upper() in _HEADERS - {"ENDATA"}:
                draft.fail("more of a model follows ENDATA; keep one linear model in the file")
        draft.line = max(end, draft.line)
        if self.wanted_objective and not draft.objective_name:
            draft.fail(f"OBJNAME asks for {quote(self.wanted_objective)}, which is no N row; correct it")
        self._refuse_repeats()
        self._apply_conventions()
        draft.offset = 0.0 - self.sides["RHS"].get(OBJECTIVE, 0.0)
        return draft.finish() if self.has_sense else _with_unstated_sense(draft, lines)

    def _refuse_repeats(self) -> None:
        draft = self.draft
        place = np.asarray(draft.entry_row) * len(draft.columns) + np.asarray(draft.entry_column)
        order = np.argsort(place, kind="stable")
        for repeat in np.flatnonzero(np.diff(place[order]) == 0)[:1]:
            first, second = (self.entry_lines[entry] for entry in order[repeat : repeat + 2])
            raise InputError(
                f"{draft.source}, line {second}: this coefficient was already given on line {first}, and "
                "solvers differ on which one counts; keep one."
            )

    def _apply_conventions(self) -> None:
        draft, names = self.draft, list(self.draft.columns)
        if binary := sorted(draft.integers - draft.lower.keys() - draft.upper.keys()):
            draft.upper |= dict.fromkeys(binary, 1.0)
            listed = quote_some([names[j] for j in binary])
            draft.note(f"integer columns without bounds are 0 or 1: {listed}", "mps_convention")
        if negative := [j for j, upper in draft.upper.items() if upper < 0 and j not in draft.lower]:
            draft.lower |= dict.fromkeys(negative, -math.inf)
            listed = quote_some([names[j] for j in negative])
            draft.note(
                f"columns with only a negative upper bound have no lower bound: {listed}", "mps_convention"
            )
        if free := [name for name, kind in zip(draft.rows, self.kinds, strict=True) if kind == "N"]:
            draft.note(f"N rows after the objective limit nothing: {quote_some(free)}", "mps_convention")
        if constant := self.sides["RHS"].get(OBJECTIVE):
            draft.note(
                f"the objective's right-hand side of {constant:g} is a constant of {-constant:g}",
                "mps_convention",
            )


def _with_unstated_sense(draft: Draft, lines: list[str]) -> ModelFile:
    comment = next((found[1].upper() for line in lines if (found := _SENSE.match(line))), None)
    draft.maximise = comment == "MAX"
    file, source = draft.finish(), draft.source
    if comment is None:
        note = "the file states no direction, so the objective is minimised. If not, give --sense maximise"
        return replace(file, sense_note=Note(f"{note}.", kind="sense_assumed", source=source))
    if comment == "MIN":
        return file
    if any(map(_NUMBER_OF_PULP_4.search, lines)):
        doubt = (
            f"{source}: the comment *SENSE says to maximise, but the file looks like one of PuLP 4, which "
            "negates the objective under that comment. If it is, give --sense minimise, and the objective "
            "comes out negated; or write it with with_objsense=True. If not, give --sense maximise."
        )
        return replace(file, sense_doubt=doubt)
    note = "the objective is maximised, as the comment *SENSE says. If it is negated, give --sense minimise"
    return replace(file, sense_note=Note(f"{note}.", kind="sense_assumed", source=source))


def _row_limits(kind: str, side: float, width: float | None) -> tuple[float, float]:
    if kind == "N":
        return -math.inf, math.inf
    if kind == "L" or (kind == "E" and width is not None and width < 0):
        return (-math.inf if width is None else side - abs(width)), side
    if width is None:
        return side, (math.inf if kind == "G" else side)
    return side, side + abs(width)
