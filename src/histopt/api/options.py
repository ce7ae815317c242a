"""The options of `solve`, which `evaluate`, `frontier` and `backtest` share. Each is named as its flag."""

import os
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, get_args

import pandas as pd

from histopt import option
from histopt.api import values
from histopt.errors import InputError
from histopt.network.plan import OPTIMAL_GAP
from histopt.network.problem import Rules
from histopt.network.settings import Engine, Settings
from histopt.runtime.control import RunControl
from histopt.words import flag

DEFAULT_PROTECTION = 0.95
EXPLICIT_SET = ("set", "ranges", "capacity_budgets", "cost_budgets", "min_counts", "psi", "omega", "gamma")
FROM_HISTORY = ("protection", "cost_protection", "rule", "bands", "histogram", "edges")
RULES = tuple(each.name for each in fields(Rules))

_CLASHES = (
    (("nominal",), EXPLICIT_SET + FROM_HISTORY, "a nominal plan has no uncertainty"),
    (EXPLICIT_SET, FROM_HISTORY, "the first states the set, and the second has it chosen for you"),
    (("histogram",), ("edges",), "a ready histogram has its own edges"),
    (("periods",), ("horizon",), "the first plans each date, and the second makes one standing plan"),
)
_MANY = 10**6


def _option(check: option.Check, default: Any = None) -> Any:
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True, kw_only=True)
class Options:
    """None means that an option was not given. Lists of numbers may be given as text, as in "0.1,0.08"."""

    nominal: bool = _option(option.switch, False)
    set: str | None = _option(str)
    ranges: tuple[float, ...] | None = _option(option.RANGES)
    capacity_budgets: tuple[float, ...] | None = _option(option.COUNTS)
    cost_budgets: tuple[float, ...] | None = _option(option.COUNTS)
    min_counts: tuple[float, ...] | None = _option(option.COUNTS)
    psi: float | None = _option(option.NOT_NEGATIVE)
    omega: float | None = _option(option.NOT_NEGATIVE)
    gamma: float | None = _option(option.NOT_NEGATIVE)

    protection: float | None = _option(option.LEVEL)
    cost_protection: float | None = _option(option.LEVEL)
    rule: Literal["measured", "formula"] | None = _option(option.RULE)
    bands: int | None = _option(option.BANDS)
    scope: Literal["period", "horizon"] | None = _option(option.one_of("period", "horizon"))
    histogram: str | os.PathLike[str] | pd.DataFrame | None = None
    edges: tuple[float, ...] | None = _option(option.EDGES)
    periods: int | None = _option(option.whole(1, 10_000))
    horizon: int | None = _option(option.whole(1, 10_000))

    split: bool = _option(option.switch, False)
    min_sites: int = _option(option.whole(0, _MANY), 0)
    max_sites: int | None = _option(option.whole(0, _MANY))
    max_distance: float | None = _option(option.NOT_NEGATIVE)
    shortage_cost: float | None = _option(option.NOT_NEGATIVE)
    fixed_per_period: bool = _option(option.switch, False)

    engine: Engine = field(default="auto", metadata={"check": option.one_of(*get_args(Engine))})
    time_limit: float | None = _option(option.SECONDS)
    gap: float | None = _option(option.GAP)
    seed: int = _option(option.SEED, 0)
    threads: int | None = _option(option.THREADS)
    scheduler: str | None = _option(str)

    def __post_init__(self) -> None:
        faults = []
        for each in fields(self):
            value = getattr(self, each.name)
            try:
                if "check" in each.metadata:
                    checked = each.default if value is None else each.metadata["check"](value)
                    object.__setattr__(self, each.name, checked)
            except ValueError as wanted:
                faults.append(f"{flag(each.name)} is {value!r}; give {wanted}.")
        if faults := faults or self._clashes():
            raise InputError("\n".join(faults))

    @classmethod
    def of(cls, allowed: Collection[str] | None = None, /, **given: Any) -> Self:
        """Options from a public function's keywords, of which only the `allowed` are known to it."""
        values.require_known(given, [each.name for each in fields(cls)] if allowed is None else allowed)
        return cls(**given)

    def given(self, names: Collection[str] | None = None) -> dict[str, Any]:
        """The options that differ from their defaults, of all or of those named."""
        chosen = {}
        for each in fields(self):
            value = getattr(self, each.name)
            differs = value is not None and (each.default is None or value != each.default)
            if differs and (names is None or each.name in names):
                chosen[each.name] = value
        return chosen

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
            words += [flag(name)] if value is True else [flag(name), _typed(value)]
        return words

    def _clashes(self) -> list[str]:
        faults = []
        for these, those, reason in _CLASHES:
            if (first := list(self.given(these))) and (second := list(self.given(those))):
                faults.append(f"{flag(first[0])} and {flag(second[0])} clash: {reason}. Drop one of them.")
        if self.edges and self.bands not in (None, len(self.edges)):
            faults.append(f"--edges gives {len(self.edges)} bands and --bands {self.bands}. Drop --bands.")
        return faults


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_typed, value))
    if isinstance(value, pd.DataFrame):
        return "TABLE"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
