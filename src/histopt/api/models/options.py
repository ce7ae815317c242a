"""The options of `robustify`, checked, and the sets that they state."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from histopt.api.models.keywords import (
    AdaptiveOptions,
    ModelEffortOptions,
    ModelOptions,
    ModelProtectionOptions,
    ModelSetOptions,
    RowSetOptions,
)
from histopt.api.options import require_known
from histopt.errors import InputError
from histopt.io.models.places import Axis
from histopt.io.tables import TableOptions, TableSource
from histopt.milp.solvers.records import Request
from histopt.network.plan import OPTIMAL_GAP
from histopt.option import checked, declared
from histopt.robust.adaptive import Problem
from histopt.robust.model import OBJECTIVE
from histopt.robust.parametric import ParametricModel
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.catalogue import make_set
from histopt.words import command_line, flag

DEFAULT_SECONDS = 60.0
_OPTIONS = declared(
    ModelOptions, AdaptiveOptions, ModelSetOptions, ModelProtectionOptions, ModelEffortOptions
)
_SET = declared(RowSetOptions)


@dataclass(frozen=True)
class RobustifyOptions:
    given: dict[str, Any]  # as a solution records them
    adjust: TableSource | None = None
    observations: TableSource | None = None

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
        if "recourse" in given and "adjust" not in given:
            raise InputError(
                "--recourse only has a meaning with --adjust.",
                "Name the variables that wait for the data there, or drop it.",
                kind="clashing_options",
            )
        tables = {name: given.pop(name) for name in ("adjust", "observations") if name in given}
        paths = {
            name: os.fspath(each) for name, each in tables.items() if isinstance(each, str | os.PathLike)
        }
        return cls(given | paths, **tables)

    def command(self, model: object, uncertainty: TableSource, reading: TableOptions) -> str | None:
        """That repeats the run; None if an input is not a file."""
        inputs = [each for each in (model, uncertainty, self.adjust, self.observations) if each is not None]
        if not all(isinstance(each, str | os.PathLike) for each in inputs):
            return None
        pairs = [("uncertainty", uncertainty), *(pair for pair in self.given.items() if pair[0] != "row_set")]
        for row, options in self.given.get("row_set", {}).items():
            words = (f"{name}={_typed(value)}" for name, value in options.items())
            pairs.append(("row_set", f"{row}:{' '.join(words)}"))
        pairs += [("column", each) for each in reading.renamings] + [
            ("where", each) for each in reading.filters
        ]
        for name, by_table in (("sheet", reading.sheets), ("cells", reading.blocks)):
            pairs += [(name, f"{table}={value}" if table else value) for table, value in by_table.items()]
        flags = [word for name, value in (*pairs, *reading.spelling) for word in (flag(name), _typed(value))]
        return command_line(["histopt", "robustify", str(model), *flags])

    def request(self) -> Request:
        given = self.given
        return Request(
            gap=given.get("gap", OPTIMAL_GAP), threads=given.get("threads", 1), seed=given.get("seed", 0)
        )

    def with_stated_sets(self, robust: Problem) -> Problem:
        """Of the rows' own sets an exact name wins, and else the last pattern."""
        model, own = robust.model, robust.parameters.own
        has_own = own is not None
        usual = _make({name: self.given[name] for name in _SET if name in self.given}, has_own)
        axis = Axis(model.row_names, OBJECTIVE, model.objective_name)
        of_row: dict[int, UncertaintySet] = {}
        uncertain = set(
            (robust.uncertain_rows if isinstance(robust, ParametricModel) else robust.row).tolist()
        )
        for name, options in sorted(
            self.given.get("row_set", {}).items(), key=lambda item: axis.find(item[0]) >= 0
        ):
            rows = uncertain.intersection(axis.matches(name).tolist())
            if not rows:
                hint = "; give it a deviation" if len(axis.matches(name)) else axis.hint(name)
                raise InputError(f"--row-set names {name!r}, which is no uncertain row of the model{hint}")
            of_row |= dict.fromkeys(rows, _make(options, has_own))
        if isinstance(robust, ParametricModel):
            return replace(robust, row_sets=of_row).with_sets(lambda _: usual)
        return robust.with_sets(lambda limit: of_row.get(int(robust.row[limit]), usual))


def _typed(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _make(options: Mapping[str, Any], has_own_deviations: bool) -> UncertaintySet:
    rest = {name: value for name, value in options.items() if name != "set"}
    name = options.get(
        "set", "multiband" if "min_counts" in rest else "multirange" if "budgets" in rest else "box"
    )
    if has_own_deviations and name == "multirange" and "budgets" in rest:
        rest.setdefault("ranges", (1.0,) * len(rest["budgets"]))
    return make_set(name, **rest)
