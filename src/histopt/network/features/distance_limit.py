"""The greatest distance over which a customer is served."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, TypedDict

from histopt.errors import InputError
from histopt.network.features.base import Feature, Trial, least
from histopt.option import NOT_NEGATIVE, Option
from histopt.words import amount, at_least

if TYPE_CHECKING:
    from histopt.arrays import Bools, Floats
    from histopt.network.case import Network
    from histopt.network.plan import Plan
    from histopt.network.problem import Problem, Rules


class DistanceOptions(TypedDict, total=False):
    max_distance: Annotated[
        float | None,
        Option(NOT_NEGATIVE, "D", "Serve no customer from farther away, in the unit of distance."),
    ]


class DistanceLimit(Feature):
    name = "--max-distance"
    engines = ("search", "milp", "annealing")

    def is_used(self, problem: Problem) -> bool:
        return problem.rules.max_distance is not None

    def require(self, network: Network, rules: Rules) -> None:
        if rules.max_distance is not None and network.distance is None:
            raise InputError(
                "--max-distance needs to know where things are.",
                "Give the sites and the customers lat and lon, or x and y, or a city; add a distances table; "
                "or leave the far pairs out of the costs.",
            )

    def forbidden(self, problem: Problem) -> Bools:
        return _distances(problem) > _limit(problem)

    def why_unreached(self, problem: Problem, who: str, pairs: Bools) -> str:
        import numpy as np

        nearest = np.where(pairs, _distances(problem), np.inf).min(axis=1)
        if not (nearest < math.inf).any():
            return f"No site reaches {who} within --max-distance, for want of a distance. Add the distances."
        return (
            f"No site reaches {who} within --max-distance {amount(_limit(problem))}. "
            f"Raise it to at least {_typed(nearest[nearest < math.inf].max())}."
        )

    def how_to_allow(self, problem: Problem, pairs: Bools) -> str:
        if _distances(problem)[pairs].min() == math.inf:
            return "add the missing distances"
        nearest = _typed(_distances(problem)[pairs].min())
        return f"raise --max-distance to at least {nearest}, which brings the next site in reach"

    def limits(self, problem: Problem) -> Iterator[str]:
        yield f"--max-distance {amount(_limit(problem))}"

    def loosening(self, problem: Problem, plan: Plan) -> tuple[str, bool]:
        return "raise --max-distance", False

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        import numpy as np

        longer = np.unique(
            _distances(problem)[self.forbidden(problem) & (_distances(problem) < math.inf)]
        ).tolist()
        if reach := least(longer, lambda reach: works(problem.with_rules(max_distance=reach))):
            yield f"raise --max-distance to {_typed(reach)}"


def _distances(problem: Problem) -> Floats:
    assert problem.network.distance is not None
    return problem.network.distance


def _limit(problem: Problem) -> float:
    assert problem.rules.max_distance is not None
    return problem.rules.max_distance


def _typed(distance: float) -> str:
    return at_least(float(distance)).replace(",", "")
