"""The options of `robustify`, checked, and the sets that they state."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from histopt import option
from histopt.api import values
from histopt.errors import InputError
from histopt.io.models.places import Axis
from histopt.milp.solvers.records import Request
from histopt.network.plan import OPTIMAL_GAP
from histopt.robust.model import OBJECTIVE, RobustModel
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.catalogue import make_set
from histopt.words import flag

DEFAULT_SECONDS = 60.0
_SET_CHECKS: dict[str, option.Check] = {
    "set": lambda name: str(name).lower(),
    "ranges": option.RANGES,
    "budgets": option.COUNTS,
    "min_counts": option.COUNTS,
    "psi": option.NOT_NEGATIVE,
    "omega": option.NOT_NEGATIVE,
    "gamma": option.NOT_NEGATIVE,
}


def _row_sets(given: Any) -> dict[str, dict[str, Any]]:
    """From {"ROW": {"set": "ellipsoid", "omega": 2}}, or from texts such as "ROW:ellipsoid omega=2"."""
    if not isinstance(given, Mapping):
        texts = [
            str(text).rpartition(":") for text in (given if isinstance(given, list | tuple) else [given])
        ]
        given = {row: _words(text) for row, _, text in texts}
    if not all(row and isinstance(options, Mapping) for row, options in given.items()):
        raise ValueError("a row, a colon, a set and its options, as in 'labour:ellipsoid omega=2'")
    return {str(row): _checked(options, _SET_CHECKS) for row, options in given.items()}


def _words(text: str) -> dict[str, str]:
    pairs = (word.rpartition("=") for word in re.sub(r"\s*([=,])\s*", r"\1", text).split())
    return {name.replace("-", "_") or "set": value for name, _, value in pairs}


def _sense(given: Any) -> str:
    word = str(given).lower().replace("z", "s")
    return str(option.one_of("minimise", "maximise")({"min": "minimise", "max": "maximise"}.get(word, word)))


_CHECKS = _SET_CHECKS | {
    "sense": _sense,
    "row_set": _row_sets,
    "protection": option.LEVEL,
    "rule": option.RULE,
    "bands": option.BANDS,
    "time_limit": option.SECONDS,
    "gap": option.GAP,
    "seed": option.SEED,
    "threads": option.THREADS,
}


def _checked(given: Mapping[str, Any], checks: Mapping[str, option.Check]) -> dict[str, Any]:
    values.require_known(given, checks)
    checked = {}
    for name, value in given.items():
        try:
            if value is not None:
                checked[name] = checks[name](value)
        except ValueError as wanted:
            raise InputError(f"{flag(name)} is {value!r}; give {wanted}.") from None
    return checked


@dataclass(frozen=True)
class RobustifyOptions:
    given: dict[str, Any]

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "RobustifyOptions":
        given = _checked(keywords, _CHECKS)
        if "protection" in given:
            stated = [name for name in (*_SET_CHECKS, "row_set") if name in given and name != "ranges"]
            for name in stated:
                if (name, given[name]) != ("set", "multirange"):
                    raise InputError(
                        f"{flag(name)} and --protection clash: the first states the set, and the second has "
                        "a multirange set chosen for you. Drop one of them."
                    )
        for name in ("rule", "bands"):
            if name in given and "protection" not in given:
                raise InputError(f"{flag(name)} only has a meaning with --protection. Add that, or drop it.")
        return cls(given)

    def request(self) -> Request:
        given = self.given
        return Request(
            gap=given.get("gap", OPTIMAL_GAP), threads=given.get("threads", 1), seed=given.get("seed", 0)
        )

    def stated_sets(self, robust: RobustModel) -> Callable[[int], UncertaintySet]:
        """The set of each limit. Of the rows' own sets an exact name wins, and else the last pattern."""
        model, own = robust.model, robust.coefficients.own
        has_own = own is not None
        usual = _make({name: self.given[name] for name in _SET_CHECKS if name in self.given}, has_own)
        axis = Axis(model.row_names, OBJECTIVE, model.objective_name)
        of_row: dict[int, UncertaintySet] = {}
        uncertain = set(robust.row.tolist())
        for name, options in sorted(
            self.given.get("row_set", {}).items(), key=lambda item: axis.find(item[0]) >= 0
        ):
            rows = uncertain.intersection(axis.matches(name).tolist())
            if not rows:
                hint = "; give it a deviation" if len(axis.matches(name)) else axis.hint(name)
                raise InputError(f"--row-set names {name!r}, which is no uncertain row of the model{hint}")
            of_row |= dict.fromkeys(rows, _make(options, has_own))
        return lambda limit: of_row.get(int(robust.row[limit]), usual)


def _make(options: Mapping[str, Any], has_own_deviations: bool) -> UncertaintySet:
    rest = {name: value for name, value in options.items() if name != "set"}
    name = options.get(
        "set", "multiband" if "min_counts" in rest else "multirange" if "budgets" in rest else "box"
    )
    if has_own_deviations and name == "multirange" and "budgets" in rest:
        rest.setdefault("ranges", (1.0,) * len(rest["budgets"]))
    return make_set(name, **rest)
