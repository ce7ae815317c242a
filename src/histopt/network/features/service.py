"""Service rules: in every period, a share of nominal demand is served from within a distance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from histopt.errors import InputError
from histopt.network.features.base import Reported, SideConstraint, Trial, least
from histopt.network.service_rule import ServiceReached, ServiceRule
from histopt.option import Option, number
from histopt.words import amount, exact_percent, percent

if TYPE_CHECKING:
    from histopt.milp.builder import ModelBuilder
    from histopt.network.case import Network
    from histopt.network.columns import Columns
    from histopt.network.instance import Instance
    from histopt.network.plan import Plan
    from histopt.network.problem import Problem, Rules
    from histopt.network.reach import Service

_WANTED = "a share of up to 100% and a distance, such as 80%:400"
_SHARE = number(_WANTED, lambda share: 0 < share <= 1)
_DISTANCE = number(_WANTED, lambda distance: distance >= 0)
_STEPS = 1000  # a remedy's share is found to a tenth of a percent


def service_rules(given: Any) -> tuple[ServiceRule, ...]:
    """From texts such as "80%:400" or pairs such as (0.8, 400): one, or a list of them."""
    if isinstance(given, Mapping) or not isinstance(given, Sequence):
        raise ValueError(_WANTED)
    is_one = isinstance(given, str) or any(isinstance(each, int | float) for each in given)
    pairs: list[Any] = []
    for each in [given] if is_one else given:
        pairs += [text.split(":") for text in each.split(",")] if isinstance(each, str) else [each]
    if any(not isinstance(pair, Sequence) or len(pair) != 2 or "%" in str(pair[1]) for pair in pairs):
        raise ValueError(_WANTED)
    return tuple(dict.fromkeys(ServiceRule.of(_SHARE(share), _DISTANCE(reach)) for share, reach in pairs))


class ServiceOptions(TypedDict, total=False):
    service: Annotated[
        str | Sequence[str | tuple[float, float]],
        Option(
            service_rules,
            "SHARE:D",
            "Serve this share of demand from within distance D in every period, as in 80%:400. It repeats.",
            (),
            flag_type=list[str],
        ),
    ]


class ServiceLevel(SideConstraint):
    name = "--service"
    engines = ("search", "milp", "annealing")

    def applies(self, network: Network, rules: Rules) -> bool:
        return bool(rules.service)

    def require(self, network: Network, rules: Rules) -> None:
        if rules.service and network.distance is None:
            raise InputError(
                "--service needs to know where things are.",
                "Give the sites and the customers lat and lon, or x and y, or a city; "
                "or add a distances table.",
            )

    def fold(self, problem: Problem, instance: Instance) -> Instance:
        from histopt.network.instance import NearShare

        distance = problem.network.distance
        assert distance is not None
        rules = (NearShare(rule.share, distance <= rule.distance) for rule in problem.rules.service)
        return replace(instance, service=tuple(rules))

    def add_rows(self, instance: Instance, builder: ModelBuilder, columns: Columns) -> None:
        flows, totals = columns.flows, instance.demand.sum(axis=1)
        for count, rule in enumerate(instance.service, start=1):
            unit = columns.unit(rule.share * totals)
            near = columns.demand * rule.near[flows.site, flows.customer] / unit[flows.period]
            names = [f"service({count},{period})" for period in columns.labels.periods]
            builder.add_rows(columns.sums(flows.period, near, len(totals)), names, rule.share * totals / unit)

    def limits(self, problem: Problem) -> Iterator[str]:
        yield from (f"--service {rule}" for rule in problem.rules.service)

    def loosening(self, problem: Problem, plan: Plan) -> tuple[str, bool]:
        return "ask for less --service", False

    def remedies(self, problem: Problem, works: Trial) -> Iterator[str]:
        for rule in problem.rules.service:
            if (share := _best_share(problem, rule, works)) is not None:
                yield (
                    f"lower --service {rule} to {ServiceRule.of(share, rule.distance)}, the best share found"
                    if share
                    else f"drop --service {rule}"
                )

    def summary(self, result: Reported) -> Iterator[str]:
        return service_lines(result.service_rules, result.service)


def service_lines(rules: Sequence[ServiceReached], figures: Service | None) -> Iterator[str]:
    for rule in rules:
        distance = figures.length(rule.distance) if figures else amount(rule.distance)
        yield (
            f"Service rule: {exact_percent(rule.share)} of demand within {distance}; "
            f"the plan reaches {percent(rule.reached)}."
        )


def _best_share(problem: Problem, rule: ServiceRule, works: Trial) -> float | None:
    others = tuple(each for each in problem.rules.service if each != rule)

    def works_at(negated: float) -> bool:
        lowered = (ServiceRule.of(-negated / _STEPS, rule.distance),) * (negated < 0)
        return works(problem.with_rules(service=others + lowered))

    found = least(range(-int(rule.share * _STEPS), 1), works_at)
    return None if found is None else -found / _STEPS
