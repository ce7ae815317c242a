"""What is to be solved, and what one run of it gave."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import histopt
from histopt.api.options import Options, explicit_sets, uncertainty_of
from histopt.api.protect import forecast_of
from histopt.network.case import Case
from histopt.network.plan import relative_gap
from histopt.network.problem import Problem

PRODUCT = "histopt"
Point = tuple[float, float, float]  # seconds, best cost, bound


@dataclass(frozen=True)
class Job:
    name: str
    path: Path
    options: dict[str, Any] = field(default_factory=dict)  # keywords of `histopt.solve`
    reading: dict[str, Any] = field(default_factory=dict)  # keywords of `histopt.read_case`
    optimum: float = math.nan  # as published

    def changed(self, **options: Any) -> "Job":
        return replace(self, options=self.options | options)

    @cached_property
    def case(self) -> Case:
        return histopt.read_case(self.path, **self.reading)

    @cached_property
    def problem(self) -> Problem:
        options = Options.of(**self.options)
        demand = forecast_of(self.case, options).demand
        uncertainty = None if options.ranges is None else uncertainty_of(explicit_sets(options), demand)
        return Problem(self.case.network, demand, options.rules(), uncertainty)


@dataclass(frozen=True)
class Run:
    seconds: float = math.nan  # from the case being read to the plan being found
    cost: float = math.inf
    bound: float = 0.0
    fault: str = ""  # why the run does not count; running out of time without a plan is no fault
    process_seconds: float = math.nan
    megabytes: float = math.nan
    trace: tuple[Point, ...] = ()

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)
