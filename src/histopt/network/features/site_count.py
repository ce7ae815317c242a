"""The least and the greatest number of open sites."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, TypedDict

from histopt.network.features.base import Feature, Trial, least, named
from histopt.option import MANY, Option, whole
from histopt.words import counted

if TYPE_CHECKING:
    from histopt.milp.builder import ModelBuilder
    from histopt.network.columns import Columns
    from histopt.network.instance import Instance
    from histopt.network.plan import Plan
    from histopt.network.problem import Problem


class SiteCountOptions(TypedDict, total=False):
    min_sites: Annotated[int, Option(whole(0, MANY), "N", "Open at least N sites.", 0)]
    max_sites: Annotated[int | None, Option(whole(0, MANY), "N", "Open at most N sites.")]


class SiteCount(Feature):
    name = "--min-sites or --max-sites"
    engines = ("search", "milp", "annealing")

    def is_used(self, problem: Problem) -> bool:
        return problem.rules.min_sites > 0 or problem.rules.max_sites is not None

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        rules, sites = problem.rules, instance.max_sites
        most = sites if rules.max_sites is None else min(rules.max_sites, sites)
        return replace(instance, min_sites=rules.min_sites, max_sites=most)

    def add_rows(self, instance: Instance, builder: ModelBuilder, columns: Columns) -> None:
        from scipy import sparse

        opens = columns.opens
        if instance.min_sites > instance.must_open.sum() or instance.max_sites < instance.may_open.sum():
            count = sparse.csr_array(([1.0] * len(opens), opens, [0, len(opens)]))
            builder.add_rows(count, ["site_count"], instance.min_sites, instance.max_sites)

    def conflicts(self, problem: Problem) -> Iterator[str]:
        network, fewest, most = problem.network, problem.rules.min_sites, problem.rules.max_sites
        forced, available = int(network.forced_open.sum()), int((~network.forced_closed).sum())
        if most is not None and fewest > most:
            yield (
                f"--min-sites {fewest} is above --max-sites {most}. "
                f"Lower the first to {most}, or raise the second to {fewest}."
            )
        if most is not None and forced > most:
            yield (
                f"The status 'open' forces {named('site', network.sites, network.forced_open)} open, and "
                f"--max-sites is {most}. Raise it to {forced}, or make {forced - most} of them 'candidate'."
            )
        if fewest > available:
            closed = f" (closed: {named('site', network.sites, network.forced_closed)})"
            yield (
                f"--min-sites is {fewest}, but only {counted(available, 'site')} can open"
                f"{closed if network.forced_closed.any() else ''}. Lower it to {available}."
            )

    def limits(self, problem: Problem) -> Iterator[str]:
        if problem.rules.max_sites is not None:
            yield f"--max-sites {problem.rules.max_sites}"

    def loosening(self, problem: Problem, plan: Plan) -> tuple[str, bool] | None:
        is_binding = plan.is_open.sum() == problem.rules.max_sites < (~problem.network.forced_closed).sum()
        return ("raise --max-sites", True) if is_binding else None

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        if problem.rules.max_sites is not None:
            counts = range(problem.rules.max_sites + 1, int((~problem.network.forced_closed).sum()) + 1)
            if count := least(counts, lambda count: works(problem.with_rules(max_sites=count))):
                yield f"raise --max-sites to {count}"
