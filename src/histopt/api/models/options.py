"""The options of `robustify`, checked, and the sets that they state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from histopt.api.models.keywords import (
    ModelEffortOptions,
    ModelOptions,
    ModelProtectionOptions,
    ModelSetOptions,
    RowSetOptions,
)
from histopt.api.options import require_known
from histopt.errors import InputError
from histopt.io.models.places import Axis
from histopt.milp.solvers.records import Request
from histopt.network.plan import OPTIMAL_GAP
from histopt.option import checked, declared
from histopt.robust.model import OBJECTIVE, RobustModel
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.catalogue import make_set
from histopt.words import flag

DEFAULT_SECONDS = 60.0
_OPTIONS = declared(ModelOptions, ModelSetOptions, ModelProtectionOptions, ModelEffortOptions)
_SET = declared(RowSetOptions)


@dataclass(frozen=True)
class RobustifyOptions:
    given: dict[str, Any]

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "RobustifyOptions":
        given = checked(keywords, _OPTIONS)
        for row, options in given.get("row_set", {}).items():
            require_known(options, _SET)
            given["row_set"][row] = checked(options, _SET)
        if "protection" in given:
            stated = [name for name in (*_SET, "row_set") if name in given and name != "ranges"]
            for name in stated:
                if (name, given[name]) != ("set", "multirange"):
                    raise InputError(
                        f"{flag(name)} and --protection clash: the first states the set, and the second has "
                        "a multirange set chosen for you.",
                        "Drop one of them.",
                        kind="clashing_options",
                    )
        for name in ("rule", "bands"):
            if name in given and "protection" not in given:
                raise InputError(
                    f"{flag(name)} only has a meaning with --protection.",
                    "Add that, or drop it.",
                    kind="clashing_options",
                )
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
        usual = _make({name: self.given[name] for name in _SET if name in self.given}, has_own)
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
