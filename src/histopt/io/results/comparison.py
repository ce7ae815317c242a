"""Scenarios side by side, each against the baseline."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from histopt.io.results.record import Costs, SavedPlan, Workings
from histopt.io.results.tables import flow_tables
from histopt.io.results.writing import json_text
from histopt.messages import Note
from histopt.network.features.sizes import sized_names
from histopt.network.protection.promise import Protection
from histopt.network.protection.studies.base import StudyResult, shown
from histopt.network.protection.studies.evaluation import Evaluation
from histopt.network.reach import Service
from histopt.words import aligned_percent, amount, counted, listing

FORMAT = 1
Status = Literal["optimal", "feasible", "evaluated", "infeasible", "no plan"]
UNPROVEN = "smaller than the proven gaps: a longer search could reverse it"
_ROUNDING = 1e-9
_MOVES = ["scenario", "customer", "from_site", "to_site", "demand"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """One entry of compare.json. What a scenario without a plan lacks is None."""

    name: str
    status: Status
    objective: float | None = None
    bound: float | None = None  # None for a plan that was given
    gap: float | None = None
    open_sites: tuple[str, ...] = ()
    sizes: Mapping[str, str] = field(default_factory=dict)
    costs: Costs | None = None
    service: Service | None = None
    protection: Protection | None = None
    needed_capacity: Mapping[str, float] | None = None
    message: str | None = None  # why there is no plan, or which rules a given one breaks
    folder: str | None = None  # from the comparison's own
    options: Mapping[str, Any] = field(default_factory=dict)  # its own keys
    # Against the baseline:
    difference: float | None = None
    within_gaps: bool = False
    opened: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    moved_share: float | None = None
    result: SavedPlan | Evaluation | None = field(default=None, repr=False)  # not in the file
    _workings: Workings | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(StudyResult):
    """`comparison["growth"]` is that scenario.

    `table` has a row for each scenario. `moves` has the demand that another site serves than in the
    baseline, over all periods: scenario, customer, from_site, to_site and demand; a blank site is none.
    """

    baseline: str | None  # the first scenario that has a plan
    interrupted: bool
    scenarios: tuple[Scenario, ...]
    table: pd.DataFrame
    moves: pd.DataFrame

    def __getitem__(self, name: str) -> Scenario:
        return {each.name: each for each in self.scenarios}[name]

    def _summary(self) -> list[str]:
        marks = np.where(self.table["within_gaps"], " ~", "")
        changes = ["-" if pd.isna(each) else f"{each:+.1%}" for each in self.table["change"]]
        table = self.table.assign(change=np.char.add(changes, marks))
        formats: dict[str, Any] = {
            "scenario": str,
            "status": str,
            "sites": "{:.0f}".format,
            "cost": amount,
            "change": str,
            "mean_distance": lambda distance: amount(float(f"{distance:.4g}")),
            "protection": aligned_percent,
            "needed_capacity": amount,
            "moved_share": "{:.1%}".format,
        }
        against = "" if self.baseline is None else f", against {self.baseline!r}"
        return [
            f"{counted(len(self.scenarios), 'scenario')}{against}.",
            shown(table, **{name: form for name, form in formats.items() if table[name].notna().any()}),
            *[f"~ The difference is {UNPROVEN}."] * bool(self.table["within_gaps"].any()),
            *self._site_lines(),
        ]

    def _site_lines(self) -> Iterator[str]:
        for each in self.scenarios:
            if each.open_sites:
                yield f"{each.name}: {listing(sized_names(each.open_sites, each.sizes))}."
            if each.message:
                yield f"{each.name}: {' '.join(each.message.splitlines())}"


def comparison_of(scenarios: Sequence[Scenario], interrupted: bool) -> Comparison:
    baseline = next((each for each in scenarios if each.objective is not None), None)
    compared, moves, notes = [], [], []
    for each in scenarios:
        if baseline is not None and each is not baseline and each._workings is not None:
            assert baseline._workings is not None
            moved = _moves(baseline._workings, each._workings)
            moves.append(moved.assign(scenario=each.name)[_MOVES])
            each = _against(baseline, each, float(moved["demand"].sum()))
        compared.append(each)
    if baseline is not None and baseline is not scenarios[0]:
        problem = f"{scenarios[0].name!r} has no cost to compare with, so the baseline is {baseline.name!r}."
        notes.append(Note(problem, kind="baseline_replaced", warning=True))
    moves = [each for each in moves if len(each)]
    return Comparison(
        baseline=baseline.name if baseline else None,
        interrupted=interrupted,
        scenarios=tuple(compared),
        table=_table(compared, baseline),
        moves=pd.concat(moves, ignore_index=True) if moves else pd.DataFrame(columns=_MOVES),
        notes=tuple(notes),
    )


def comparison_json(found: Comparison) -> str:
    def public(record: Any, *others: str) -> dict[str, Any]:
        names = [each.name for each in fields(record) if each.name[0] != "_" and each.name not in others]
        return {name: getattr(record, name) for name in names}

    scenarios = [public(each, "result") for each in found.scenarios]
    return json_text({"format": FORMAT, **public(found, "table", "moves"), "scenarios": scenarios})


def within_gaps(one: Scenario, other: Scenario) -> bool:
    """Whether the dearer of two plans could be bettered so far as to be no dearer."""
    if one.objective is None or other.objective is None:
        return False
    cheaper, dearer = (one, other) if one.objective <= other.objective else (other, one)
    least, most = sorted((one.objective, other.objective))
    if most - least <= _ROUNDING * most:
        return max(cheaper.gap or 0, dearer.gap or 0) > _ROUNDING
    return dearer.bound is not None and dearer.bound <= least


def _against(baseline: Scenario, other: Scenario, moved: float) -> Scenario:
    assert baseline.objective is not None and other._workings is not None
    before, after = set(baseline.open_sites), set(other.open_sites)
    return replace(
        other,
        difference=None if other.objective is None else other.objective - baseline.objective,
        within_gaps=within_gaps(baseline, other),
        opened=tuple(site for site in other.open_sites if site not in before),
        closed=tuple(site for site in baseline.open_sites if site not in after),
        moved_share=moved / (float(other._workings.problem.demand.values.sum()) or 1),
    )


def _moves(before: Workings, after: Workings) -> pd.DataFrame:
    """By name, since two scenarios may have different cases. Growth alone moves nothing."""
    old, new = _served(before), _served(after)
    old_total, new_total = (each.groupby("customer")["demand"].sum() for each in (old, new))
    old["demand"] *= old["customer"].map(new_total / old_total)
    both = old.dropna().merge(new[new["customer"].isin(old_total.index)], "outer", ["customer", "site"])
    both["demand"] = both.pop("demand_y").fillna(0) - both.pop("demand_x").fillna(0)
    both = both[both["demand"].abs() > 1e-6 * both["customer"].map(new_total)]
    gains = both[both["demand"] > 0].rename(columns={"site": "to_site"})
    losses = both[both["demand"] < 0].rename(columns={"site": "from_site", "demand": "part"})
    losses["part"] /= losses.groupby("customer")["part"].transform("sum")
    moves = gains.merge(losses, on="customer")
    moves["demand"] *= moves.pop("part")
    return moves.sort_values("demand", ascending=False, kind="stable")


def _served(workings: Workings) -> pd.DataFrame:
    assignment, unserved = flow_tables(workings.problem, workings.plan, workings.audit)
    flows = pd.concat([assignment, *[unserved.assign(site="")] * bool(len(unserved))])
    return flows[flows["demand"] > 0].groupby(["customer", "site"], as_index=False)[["demand"]].sum()


def _table(scenarios: Sequence[Scenario], baseline: Scenario | None) -> pd.DataFrame:
    def row(each: Scenario) -> dict[str, Any]:
        costs = asdict(each.costs) if each.costs else dict.fromkeys(kind.name for kind in fields(Costs))
        base = baseline and baseline.objective
        return {
            "sites": None if each._workings is None else len(each.open_sites),
            "cost": each.objective,
            "difference": each.difference,
            "change": each.difference / base if base and each.difference is not None else None,
            "gap": each.gap,
            **costs,
            "mean_distance": each.service and each.service.mean_distance,
            "max_distance": each.service and each.service.max_distance,
            "protection": each.protection and each.protection.measured,
            "needed_capacity": sum(each.needed_capacity.values()) if each.needed_capacity else None,
            "moved_share": each.moved_share,
        }

    table = pd.DataFrame(map(row, scenarios), dtype=float)
    table.insert(0, "scenario", [each.name for each in scenarios])
    table.insert(1, "status", [each.status for each in scenarios])
    table.insert(6, "within_gaps", [each.within_gaps for each in scenarios])
    for name in ("open_sites", "opened", "closed"):
        table[name] = ["; ".join(getattr(each, name)) for each in scenarios]
    return table
