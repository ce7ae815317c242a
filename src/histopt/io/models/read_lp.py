"""Reads the LP format of CPLEX, as the usual solvers and modelling libraries write it."""

import math
import re
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from histopt.io.models.draft import OBJECTIVE, Draft, ModelFile
from histopt.io.models.lp_tokens import Token, tokens
from histopt.io.tables.names import quote, quote_some
from histopt.milp.builder import distinct

_SECTIONS = ("constraints", "bounds", "integers", "binaries", "unsupported", "end", "stop")
_QUOTIENT = re.compile(r"([^/]+)/[0-9.]+")
# The format would take each of these for a variable, which then frees its row.
_NO_NUMBER = re.compile(r"nan|NaN|NAN|nan\(ind\)|#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|INF|IND|QNAN)")
_TYPESET_MINUS = re.compile(r"[\u2010-\u2015]|[^\[(]*\u2212")
_LIKE_A_HEADER = re.compile(
    r"ints?|gens|bins|free|sec|sin|[sp]\.[ci]\.|(?:binar|semi_?(?:con|int))[a-z]*", re.IGNORECASE
)


def read_lp(text: str, source: str) -> ModelFile:
    return _Reader(text, source).read()


@dataclass
class _Sum:
    terms: list[tuple[int, float]] = field(default_factory=list)
    constant: float = 0.0


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self.draft = Draft(source)
        self.stream = tokens(text)
        self.next = next(self.stream)
        self.binaries: list[int] = []
        self.headers: list[Token] = []
        self.unnamed: dict[str, str] = {}
        self.first_on_the_right: list[int] = []  # columns

    def read(self) -> ModelFile:
        self._objective()
        statements = {"constraints": self._constraint, "bounds": self._bound}
        in_rows = 0
        while self.next.kind != "end":
            if self.next.kind == "stop":
                self._fail(
                    "the file ends without End, so it may be cut short; save it again, or add that line"
                )
            header = self._take()
            self.headers.append(header)
            while self.next.kind not in _SECTIONS:
                if header.kind in statements:
                    statements[header.kind]()
                else:
                    self._declaration(header)
            if header.kind == "constraints":
                in_rows = len(self.draft.columns)
        self._take()
        if self.next.kind != "stop":
            self._unexpected("nothing after End")
        return self._finish(in_rows)

    def _take(self) -> Token:
        token, self.next = self.next, next(self.stream)
        self.draft.line = token.line
        return token

    def _fail(self, fault: str) -> NoReturn:
        self.draft.line = self.next.line
        self.draft.fail(fault)

    def _unexpected(self, expected: str) -> NoReturn:
        if self.next.text in ("[", "^", "*", "->"):
            self._fail(
                f"{quote(self.next.text)} belongs to a quadratic term or an indicator; give a linear model"
            )
        self._fail(
            f"found {quote(self.next.text)} where the LP format of CPLEX has {expected}; correct the line"
        )

    def _objective(self) -> None:
        draft = self.draft
        if self.next.kind != "objective":
            self._unexpected("Minimize or Maximize")
        draft.maximise = self._take().text.lower().startswith("max")
        if self.next.kind == "label":
            draft.objective_name = self._take().text
        objective = self._sum() if self.next.kind not in _SECTIONS else _Sum()
        if self.next.kind not in _SECTIONS:
            self._unexpected("+, - or Subject To")
        if not math.isfinite(objective.constant):
            draft.fail("the objective's constant is infinite; give a number")
        draft.offset = objective.constant
        for column, value in objective.terms:
            draft.add_entry(OBJECTIVE, column, value)

    def _sum(self, *, one_line: bool = False) -> _Sum:
        """With `one_line` the sum ends with the line of its first number, as the next row needs no label."""
        total = _Sum()
        while True:
            self._term(total, one_line)
            if self.next.kind != "sign" or (one_line and self.next.line > self.draft.line):
                break
        if total.terms and not math.isfinite(total.constant):
            self.draft.fail("infinity is added to variables here; if 'inf' is a variable, rename it")
        return total

    def _term(self, total: _Sum, one_line: bool) -> None:
        draft, value = self.draft, 1.0
        while self.next.kind == "sign":
            value *= -1 if self._take().text == "-" else 1
        if self.next.kind in ("number", "infinity"):
            number = self._take().text
            is_product = self.next.text == "*"
            if is_product:
                self._take()
            elif self.next.kind != "name" or (one_line and self.next.line > draft.line):
                total.constant += value * draft.limit(number)
                return
            value *= draft.coefficient(number)
        if self.next.kind != "name":
            self._unexpected("a number or a variable")
        total.terms.append((self._variable(), value))

    def _variable(self) -> int:
        name = self._take().text
        if name not in self.draft.columns:
            if _NO_NUMBER.fullmatch(name):
                self.draft.fail(f"{quote(name)} stands for a missing number; give it, or rename the variable")
            if _TYPESET_MINUS.match(name):
                self.draft.fail(f"{quote(name)} holds a typeset dash, which is no minus sign; write -")
        return self.draft.column(name)

    def _relation(self) -> str:
        if self.next.kind != "relation":
            self._unexpected("+, -, <=, >= or =")
        return self._take().text.strip("=") or "="

    def _comparison(self, left: _Sum, *, one_line: bool = False) -> tuple[_Sum, float | None, float | None]:
        """The terms with the constant beside them, and the lower and upper limit of the terms alone."""
        relation, known = self._relation(), len(self.draft.columns)
        right = self._sum(one_line=one_line or bool(left.terms))
        if left.terms:
            self.first_on_the_right += range(known, len(self.draft.columns))
        side = right.constant - left.constant
        terms = left.terms + [(column, -value) for column, value in right.terms]
        if not left.terms:
            terms, side, relation = right.terms, -side, {"<": ">", ">": "<", "=": "="}[relation]
        limits = {"<": side, ">": side} if relation == "=" else {relation: side}
        if self.next.kind == "relation":
            second, far = self._relation(), self._sum(one_line=True)
            if left.terms or far.terms or second in limits or second == "=":
                self.draft.fail("these comparisons do not form a range; write one as 1 <= x + y <= 2")
            limits[second] = far.constant - right.constant
        if self.next.line == self.draft.line and self.next.kind not in ("label", "stop"):
            self._unexpected("the end of the line")
        return _Sum(terms, (left if left.terms else right).constant), limits.get(">"), limits.get("<")

    def _constraint(self) -> None:
        draft = self.draft
        if self.next.kind == "label":
            name = self._take().text
        else:
            name = f" {len(draft.rows)}"  # no label has a space
            self.unnamed[name] = f"c{len(draft.rows) + 1}"
        body, lower, upper = self._comparison(_Sum() if self.next.kind == "relation" else self._sum())
        row = draft.add_row(name, -math.inf if lower is None else lower, math.inf if upper is None else upper)
        for column, value in body.terms:
            draft.add_entry(row, column, value)
        if body.terms and body.constant:
            draft.constants[row] = body.constant

    def _bound(self) -> None:
        draft = self.draft
        if self.next.kind == "label":
            self._fail(
                f"a bound has no name; drop {quote(self.next.text)}, or move the line under Subject To"
            )
        body = self._sum()
        lower: float | None = -math.inf
        upper: float | None = math.inf
        if self.next.text.lower() == "free" and body.constant == 0:
            self._take()
        else:
            body, lower, upper = self._comparison(body, one_line=True)
        terms = body.terms
        if len(terms) != 1 or terms[0][1] != 1:
            draft.fail("a bound limits one plain variable; move this line under Subject To")
        draft.check_limits("this variable", lower or 0, upper or 0)
        for limits, value in ((draft.lower, lower), (draft.upper, upper)):
            if value is not None:
                limits[terms[0][0]] = value + 0.0

    def _declaration(self, header: Token) -> None:
        if header.kind == "unsupported":
            self._fail(f"the section {quote(header.text)} is not supported; give a linear or integer model")
        if self.next.kind != "name":
            self._unexpected("the name of a variable")
        if self.next.text not in self.draft.columns and _LIKE_A_HEADER.fullmatch(self.next.text):
            self._fail(
                f"{quote(self.next.text)} is neither a variable of the model nor a section that is read; "
                "write Generals or Binaries, or remove it"
            )
        column = self._variable()
        self.draft.integers.add(column)
        if header.kind == "binaries":
            self.binaries.append(column)

    def _check_right_sides(self) -> None:
        """In `x <= 10k` the k is a variable, and nothing limits x."""
        if not self.first_on_the_right:
            return
        draft, names = self.draft, list(self.draft.columns)
        limited = draft.lower.keys() | draft.upper.keys() | draft.integers
        uses = np.bincount(draft.entry_column, minlength=len(names))
        if lone := [names[j] for j in self.first_on_the_right if uses[j] == 1 and j not in limited]:
            text = f"these stand once, on a right-hand side, and are read as variables: {quote_some(lone)}"
            draft.note(f"{text}. If a number is meant, write it in digits", "lone_variables", warning=True)

    def _finish(self, in_rows: int) -> ModelFile:
        draft = self.draft
        for header in self.headers:
            if header.text in draft.columns:
                draft.line = header.line
                draft.fail(f"{quote(header.text)} is both a variable and a section; rename the variable")
        for name in draft.columns:
            if (quotient := _QUOTIENT.fullmatch(name)) and quotient[1] in draft.columns:
                draft.fail(f"{quote(name)} would be a variable of its own; write a division as 0.5 x")
        if unused := list(draft.columns)[in_rows:] if in_rows else []:
            draft.note(
                f"these variables are in no row and not in the objective: {quote_some(unused)}",
                "unused_variables",
            )
        self._check_right_sides()
        for column in self.binaries:
            draft.lower[column] = max(draft.lower.get(column, 0.0), 0.0)
            draft.upper[column] = min(draft.upper.get(column, 1.0), 1.0)
        labels = [draft.objective_name, *(name for name in draft.rows if name not in self.unnamed)]
        given = dict(
            zip(self.unnamed, distinct([*labels, *self.unnamed.values()])[len(labels) :], strict=True)
        )
        draft.rows = {given.get(name, name): row for name, row in draft.rows.items()}
        return draft.finish()
