"""The list of features. Each is one of the planner's rules, with all that concerns it but its audit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, TypedDict

from histopt.network.features.base import Feature, SideConstraint
from histopt.network.features.distance_limit import DistanceLimit, DistanceOptions
from histopt.network.features.fixed_per_period import FixedCostOptions, FixedPerPeriod
from histopt.network.features.handling import Handling
from histopt.network.features.min_load import MinLoad
from histopt.network.features.pinned_site import PinnedSite
from histopt.network.features.service import ServiceLevel, ServiceOptions
from histopt.network.features.shortage import Shortage, ShortageOptions
from histopt.network.features.site_count import SiteCount, SiteCountOptions
from histopt.network.features.site_status import SiteStatus
from histopt.network.features.sizes import SiteSizes
from histopt.network.features.supply import PlantSupply
from histopt.option import Option, switch

if TYPE_CHECKING:
    from histopt.network.case import Network
    from histopt.network.problem import Problem, Rules

# In the order in which they are folded and their remedies are offered.
FEATURES: tuple[Feature, ...] = (
    SiteCount(),
    DistanceLimit(),
    SiteStatus(),
    PinnedSite(),
    Handling(),
    ServiceLevel(),
    MinLoad(),
    PlantSupply(),
    SiteSizes(),  # makes a site of each size, so it follows those that know the planner's sites only
    FixedPerPeriod(),
    Shortage(),  # adds a site, so it follows those that know the real sites only
)
ATTRIBUTES = {attribute.name: attribute for feature in FEATURES for attribute in feature.attributes}


class _SplitOptions(TypedDict, total=False):
    """No feature, but a choice between the two forms of the model, for which each engine has its own code."""

    split: Annotated[bool, Option(switch, "", "Let several sites share a customer.", False)]


class RuleOptions(
    _SplitOptions, SiteCountOptions, DistanceOptions, ServiceOptions, ShortageOptions, FixedCostOptions
):
    """The planner's rules."""


def has_side_constraints(network: Network, rules: Rules) -> bool:
    return any(isinstance(each, SideConstraint) and each.applies(network, rules) for each in FEATURES)


def used_by(problem: Problem) -> list[Feature]:
    return [feature for feature in FEATURES if feature.is_used(problem)]
