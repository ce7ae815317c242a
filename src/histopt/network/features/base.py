"""What a feature can do. `--help` reads the features' options, so they import NumPy only inside methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

from histopt.words import listing

if TYPE_CHECKING:
    import pandas as pd

    from histopt.arrays import Bools
    from histopt.milp.builder import ModelBuilder
    from histopt.network.case import Network
    from histopt.network.columns import Columns
    from histopt.network.instance import EngineName, Instance
    from histopt.network.plan import Plan
    from histopt.network.problem import Problem, Rules
    from histopt.network.reach import Service
    from histopt.network.service_rule import ServiceReached
    from histopt.uncertainty.sets.terms import Expressions

Trial = Callable[["Problem"], bool]  # whether a quick solve finds a plan
GROWTH_PERCENT = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100, 200, 500, 1000)  # the steps of a remedy


@dataclass(frozen=True)
class Attribute:
    """An optional column, which the reader puts in `Network.attributes` unless it is absent or all blank."""

    table: Literal["sites", "customers"]
    name: str
    kind: Literal["number", "word", "site"]  # 0 or more; a key of `words`; a name, read as the site's number
    unit: str
    default: float | str  # of a blank cell
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # each with its other spellings
    headers: str = ""  # other names, parted by commas; after a semicolon, the loose ones
    note: str = ""  # tells the user that the column was used, and what for


class Reported(Protocol):
    """What the features read of a result."""

    @property
    def unserved(self) -> pd.DataFrame: ...

    @property
    def inbound(self) -> pd.DataFrame: ...

    @property
    def sizes(self) -> Mapping[str, str]: ...

    @property
    def service(self) -> Service | None: ...

    @property
    def service_rules(self) -> Sequence[ServiceReached]: ...


class Feature:
    """One of the planner's rules. A method that takes a problem is called only if the problem uses it."""

    name: ClassVar[str]  # as the user knows it
    attributes: ClassVar[tuple[Attribute, ...]] = ()
    engines: ClassVar[tuple[EngineName, ...]] = ()  # those that obey it; the others refuse the problem

    def is_used(self, problem: Problem) -> bool:
        raise NotImplementedError

    def require(self, network: Network, rules: Rules) -> None:
        """Raises InputError if the case lacks what its options need."""

    # The model.

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        """Its costs and its limits on sites, in the arrays from which the engines and the bound work."""
        return instance

    def forbidden(self, problem: Problem) -> Bools | None:
        """The pairs that it rules out, (sites, customers or 1). One more row may rule out going unserved."""
        return None

    def add_rows(self, instance: Instance, builder: ModelBuilder, columns: Columns) -> Expressions | None:
        """Its rows in the compact model, if the instance has it. Returns the cost of its own columns."""
        return None

    # The diagnosis.

    def conflicts(self, problem: Problem) -> Iterator[str]:
        """Quick proofs that no plan exists, even with a shortage cost. Each ends with its remedy."""
        yield from ()

    def why_unreached(self, problem: Problem, who: str, pairs: Bools) -> str:
        """It forbids `pairs` (periods, sites, customers), which were the last that some customers had."""
        return f"No site reaches {who} because of {self.name}."

    def how_to_allow(self, problem: Problem, pairs: Bools) -> str | None:
        """The least change that allows one of `pairs` (sites, customers), which nothing else forbids."""
        return None

    def limits(self, problem: Problem) -> Iterator[str]:
        """Its words in the list of what narrows a problem that a solver proved to have no plan."""
        yield from ()

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        """The least ways to loosen it with which there is a plan."""
        yield from ()

    def loosening(self, problem: Problem, plan: Plan) -> tuple[str, bool] | None:
        """What may help when the best plan misses its protection, and whether that plan is at this limit."""
        return None

    # The result.

    def summary(self, result: Reported) -> Iterator[str]:
        yield from ()


def named(noun: str, names: tuple[str, ...], chosen: Any) -> str:
    """As in "site A" or "sites A and B", from a mask."""
    picked = [names[number] for number in chosen.nonzero()[0]]
    return f"{noun}{'s' * (len(picked) > 1)} {listing(picked, most=12)}"


class SideConstraint(Feature):
    """A rule with rows and multipliers of its own in the search engine, which need more kernels."""

    def applies(self, network: Network, rules: Rules) -> bool:
        """Asked before there is a problem, since loading must not count against its time."""
        raise NotImplementedError

    def is_used(self, problem: Problem) -> bool:
        return self.applies(problem.network, problem.rules)


def least(values: Sequence[float], works: Callable[[float], bool]) -> float | None:
    """The first of the rising values that works, by bisection."""
    if not values or not works(values[-1]):
        return None
    low, high = 0, len(values) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if works(values[middle]) else (middle + 1, high)
    return values[high]


def fewest_sites(problem: Problem, sites: Bools, works: Callable[[Bools], bool]) -> Bools | None:
    """As few of these sites as it takes to release, and large ones. None if releasing all does not work."""
    if not sites.any() or not works(sites):
        return None
    released = sites.copy()
    for site in sorted(sites.nonzero()[0], key=lambda site: problem.network.capacity[site]):
        released[site] = False
        released[site] = not (released.any() and works(released))
    return released
