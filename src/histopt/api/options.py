"""The checked options of `solve`, which the studies share, and the set that they state."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import make_dataclass
from typing import Any, Self

import pandas as pd

from histopt.api.keywords import EffortOptions, ProtectionOptions, SetOptions, WhatIfOptions, WithinOptions
from histopt.errors import InputError
from histopt.io.tables.names import suggest
from histopt.messages import Fault
from histopt.network.case import Case, Demand
from histopt.network.features import RuleOptions
from histopt.network.plan import OPTIMAL_GAP
from histopt.network.problem import Rules, Uncertainty
from histopt.network.settings import Settings
from histopt.option import checked, declared, refuse
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.banded import BandedSet
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.catalogue import make_set, set_types
from histopt.words import counted, flag

OPTIONS = declared(SetOptions, ProtectionOptions, RuleOptions, WhatIfOptions, WithinOptions, EffortOptions)
DEFAULT_PROTECTION = 0.95
EXPLICIT_SET = tuple(name for name in declared(SetOptions) if name != "nominal")
FROM_HISTORY = ("protection", "cost_protection", "rule", "bands", "histogram", "edges")
RULES = tuple(declared(RuleOptions))

CLASHES = (
    (("nominal",), EXPLICIT_SET + FROM_HISTORY, "a nominal plan has no uncertainty"),
    (EXPLICIT_SET, FROM_HISTORY, "the first states the set, and the second has it chosen for you"),
    (("histogram",), ("edges",), "a ready histogram has its own edges"),
    (("periods",), ("horizon",), "the first plans each date, and the second makes one standing plan"),
)
_Values: Any = make_dataclass(
    "_Values", [(name, Any, each.default) for name, each in OPTIONS.items()], frozen=True, kw_only=True
)
Sets = tuple[UncertaintySet | None, UncertaintySet | None]  # of the capacity rows, and of the cost row


def keywords_of(function: Callable[..., object], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """From the `locals()` with which a public function begins: its own parameters and its `**options`."""
    known = inspect.signature(function).parameters
    require_known(arguments["options"], known)
    return {name: value for name, value in {**arguments, **arguments["options"]}.items() if name in known}


def require_known(names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            problem = f"There is no option {name!r} here{suggest(str(name), known) or '.'}"
            raise InputError(problem, kind="unknown_option", value=str(name))


class Options(_Values):  # type: ignore[misc]
    """Has an attribute for each option. None means that it was not given."""

    def __init__(self, **given: Any) -> None:
        super().__init__(**checked(given, OPTIONS))
        refuse(self._clashes())

    @classmethod
    def of(cls, **given: Any) -> Self:
        require_known(given, OPTIONS)
        return cls(**given)

    def given(self, names: Collection[str] = OPTIONS) -> dict[str, Any]:
        """The options that differ from their defaults, of all or of those named."""
        values = (
            (name, getattr(self, name), each.default) for name, each in OPTIONS.items() if name in names
        )
        return {
            name: value
            for name, value, default in values
            if value is not None and (default is None or value != default)
        }

    def is_protected(self, case: Case) -> bool:
        """Whether a level is promised, as by default it is for a case with a history."""
        is_stated = self.given(("nominal", *EXPLICIT_SET))
        return bool(self.given(FROM_HISTORY)) or not (case.history is None or is_stated)

    def rules(self) -> Rules:
        return Rules(**self.given(RULES))

    def settings(self, control: RunControl | None = None) -> Settings:
        """Whoever names a time limit or a gap gets it, so the search then does not stop on a stall."""
        control = control or RunControl(self.time_limit or Settings.time_limit)
        return Settings(
            engine=self.engine,
            time_limit=control.limit,
            control=control,
            gap=OPTIMAL_GAP if self.gap is None else self.gap,
            seed=self.seed,
            threads=self.threads,
            stall=self.time_limit is None and self.gap is None,
        )

    def arguments(self) -> list[str]:
        """The flags that give these options."""
        words = []
        for name, value in self.given().items():
            for each in value if OPTIONS[name].flag_type == list[str] else [value]:
                words += [flag(name)] if each is True else [flag(name), _typed(each)]
        return words

    def _clashes(self) -> list[Fault]:
        faults = []
        for these, those, reason in CLASHES:
            if (first := list(self.given(these))) and (second := list(self.given(those))):
                problem = f"{flag(first[0])} and {flag(second[0])} clash: {reason}."
                faults.append(Fault(problem, "Drop one of them.", kind="clashing_options"))
        if self.edges and self.bands not in (None, len(self.edges)):
            problem = f"--edges gives {len(self.edges)} bands and --bands {self.bands}."
            faults.append(Fault(problem, "Drop --bands.", kind="clashing_options", option="bands"))
        return faults


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_typed, value))
    if isinstance(value, pd.DataFrame):
        return "TABLE"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def explicit_sets(options: Options) -> Sets:
    name, ranges = options.set or "multirange", options.ranges
    if ranges is None:
        raise InputError("A set needs --ranges, its deviations relative to nominal demand: 0.1 is 10%.")
    if min(ranges) < -1:
        raise InputError(f"--ranges holds {min(ranges):g}, but demand cannot fall below 0. Give -1 or more.")
    radii = options.given(("psi", "omega", "gamma"))
    budgets = options.given(("capacity_budgets", "cost_budgets"))
    if not issubclass(set_types().get(name, UncertaintySet), BandedSet):
        both = make_set(name, ranges=ranges, min_counts=options.min_counts, **radii)
        if budgets:
            raise InputError(f"The {name} set has no use for {flag(next(iter(budgets)))}. Leave it out.")
        return both, both
    if not budgets:
        raise InputError(
            f"The {name} set needs --capacity-budgets: for each range, how many of a site's customers may "
            "deviate that far. For all of them at once, use --set box."
        )
    for option, counts in budgets.items():
        if len(counts) != len(ranges):
            raise InputError(
                f"--ranges gives {counted(len(ranges), 'range')} and {flag(option)} "
                f"{counted(len(counts), 'budget')}. Give one budget for each range."
            )

    def banded(counts: tuple[float, ...] | None, fewest: tuple[float, ...] | None) -> UncertaintySet | None:
        made = make_set(name, ranges=ranges, budgets=counts or [0] * len(ranges), min_counts=fewest, **radii)
        return made if counts and any(counts) else None

    return banded(options.capacity_budgets, options.min_counts), banded(options.cost_budgets, None)


def uncertainty_of(sets: Sets, demand: Demand) -> Uncertainty | None:
    """Deviations are relative to nominal demand."""
    capacity_set, cost_set = sets
    for each, count, row in (
        (capacity_set, demand.values.shape[1], "a site"),
        (cost_set, demand.values.size, "the cost"),
    ):
        if each is not None and (reason := each.why_empty(count)):
            raise InputError(f"The {each.name} set of {row} is empty: {reason}.")
    if capacity_set is None and cost_set is None:
        return None
    return Uncertainty(demand.values, () if capacity_set is None else (capacity_set,), cost_set)
