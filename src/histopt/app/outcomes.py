"""What the pages need of a result, as JSON. The worker makes it, so the server never holds a case."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from histopt.api.check import CaseCheck
from histopt.api.preview import preview
from histopt.api.study_file import StudyFile
from histopt.app.runs import Run, write_json
from histopt.app.studies import Keys
from histopt.io.results.record import SavedPlan
from histopt.messages import Message
from histopt.network.case import Case
from histopt.network.protection.studies.evaluation import Evaluation
from histopt.report.figures.case import places_figure, totals_figure

DRAWINGS = "drawings.json"
MOST_MESSAGES = 50


def reading_outcome(run: Run, study: StudyFile) -> Keys:
    files = [Path(run.study.relative(path.absolute())) for path in run.study.tables(study.options)]
    found = preview(study.path, dict.fromkeys(files))

    def told(message: Message) -> Keys:
        spot = found.spots.get(message)
        return {**message.as_dict(), "flags": message.flags, "spot": spot and asdict(spot)}

    return {
        "state": "done",
        "faults": [told(each) for each in found.check.faults[:MOST_MESSAGES]],
        "fault_count": len(found.check.faults),
        "notes": [told(each) for each in found.check.notes],
        "suggested": found.suggested,
        "tables": [asdict(each) for each in found.tables],
        "unread": [asdict(each) for each in found.unread],
        "case": found.check.case and _case(found.check, found.check.case, run),
    }


def _case(check: CaseCheck, case: Case, run: Run) -> Keys:
    network, history, demand = case.network, case.history, case.demand
    figures = [each for each in (places_figure(case), totals_figure(case)) if each]
    sized = () if network.sizes is None else network.sizes.site
    drawings = {
        "figures": {
            each.name: {"traces": each.traces, "layout": each.layout, **each.script} for each in figures
        },
        "sites": {
            "name": network.sites,
            "capacity": network.capacity,
            "fixed_cost": network.fixed_cost,
            "status": np.select([network.forced_open, network.forced_closed], ["open", "close"], ""),
            "sized": np.isin(np.arange(len(network.sites)), sized),
        },
    }
    write_json(run.folder, DRAWINGS, _plain(drawings))
    return {
        "sites": len(network.sites),
        "customers": len(network.customers),
        "dates": history and [len(history.dates), history.dates[0], history.dates[-1]],
        "span": history and history.cadence.unit,
        "periods": demand and len(demand.periods),
        "total": float(np.nansum(history.values) if history else demand.values.sum() if demand else 0),
        "has_fixed_costs": bool(network.fixed_cost.any()),
        "distance_unit": network.distance_unit,
        "totals": check.verdict.splitlines()[1:],
        "figures": [
            {
                "name": each.name,
                "title": each.title,
                "caption": each.caption,
                "keys": list(map(asdict, each.keys)),
            }
            for each in figures
        ],
    }


def run_outcome(result: object) -> Keys:
    is_cut = getattr(result, "interrupted", False) or getattr(result, "stopped_by", None) == "interrupt"
    outcome: Keys = {"state": "done", "interrupted": is_cut}
    if isinstance(result, SavedPlan | Evaluation):
        protection = result.protection
        outcome["plan"] = {
            "cost": _plain(result.objective),
            "gap": getattr(result, "gap", None),
            "open_sites": result.open_sites,
            "distance": result.service and result.service.length(result.service.mean_distance),
            "protection": protection.headline if protection and protection.measured is not None else None,
            "breaks_rules": isinstance(result, Evaluation) and not result.passed,
        }
    return outcome


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity. Null stands for both."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
