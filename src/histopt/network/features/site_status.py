"""Sites that must be open, and sites that must stay closed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from histopt.network.features.base import Attribute, Feature, Trial, fewest_sites, named

if TYPE_CHECKING:
    from histopt.arrays import Bools
    from histopt.network.instance import Instance
    from histopt.network.problem import Problem

_WORDS = {
    "candidate": ("optional", "potential", "نامزد", "کاندید", "کاندیدا"),
    "open": ("opened", "must open", "forced open", "باز"),
    "closed": ("close", "must close", "forced closed", "بسته"),
}


class SiteStatus(Feature):
    name = "the sites' status"
    attributes = (Attribute("sites", "status", "word", "", "candidate", _WORDS, "site status, وضعیت"),)
    engines = ("search", "milp", "annealing")

    def is_used(self, problem: Problem) -> bool:
        return "status" in problem.network.attributes

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        return replace(
            instance, must_open=problem.network.forced_open, may_open=~problem.network.forced_closed
        )

    def forbidden(self, problem: Problem) -> Bools:
        return problem.network.forced_closed[:, None]

    def why_unreached(self, problem: Problem, who: str, pairs: Bools) -> str:
        closed = named("closed site", problem.network.sites, pairs.any(axis=(0, 2)))
        return (
            f"No site reaches {who} except {closed}. "
            "Change the status to 'candidate', or add a cost from another site."
        )

    def limits(self, problem: Problem) -> Iterator[str]:
        yield from (f"the sites forced {status}" for status in sorted(_in_the_way(problem), reverse=True))

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        import numpy as np

        statuses = problem.network.attributes["status"]

        def works_freed(sites: Bools) -> bool:
            return works(problem.with_attribute("status", np.where(sites, "candidate", statuses)))

        for status in _in_the_way(problem):
            if (freed := fewest_sites(problem, statuses == status, works_freed)) is not None:
                yield f"change the status of {named('site', problem.network.sites, freed)} to 'candidate'"


def _in_the_way(problem: Problem) -> list[str]:
    """A site forced open stands in the way only by using up one of a limited number."""
    statuses = ["closed"] if problem.rules.max_sites is None else ["closed", "open"]
    return [status for status in statuses if status in problem.network.attributes["status"]]
