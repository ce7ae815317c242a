"""Turns a set that the user states, with --ranges or --set, into the uncertainty of a problem."""

from histopt.api.options import Options
from histopt.errors import InputError
from histopt.network.case import Demand
from histopt.network.problem import Uncertainty
from histopt.uncertainty.sets.banded import BandedSet
from histopt.uncertainty.sets.base import UncertaintySet
from histopt.uncertainty.sets.catalogue import make_set, set_types
from histopt.words import counted, flag

Sets = tuple[UncertaintySet | None, UncertaintySet | None]  # of the capacity rows, and of the cost row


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
