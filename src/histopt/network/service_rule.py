"""A value of --service, and how a plan meets it. `--help` loads this module."""

from dataclasses import dataclass
from typing import Self


class ServiceRule(str):
    """As in "80%:400". It is its own text, so that it is stored and printed as it is typed."""

    @classmethod
    def of(cls, share: float, distance: float) -> Self:
        return cls(f"{100 * share:.12g}%:{repr(float(distance)).removesuffix('.0')}")

    @property
    def share(self) -> float:
        return float(self.partition("%:")[0]) / 100

    @property
    def distance(self) -> float:
        return float(self.partition("%:")[2])


@dataclass(frozen=True)
class ServiceReached:
    distance: float
    share: float  # that the rule asks for
    reached: float  # in the plan's worst period
