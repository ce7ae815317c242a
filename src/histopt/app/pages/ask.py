"""The form that makes a scenario: a new one, a copy, a changed one, or today's network."""

from collections.abc import Mapping

from starlette.exceptions import HTTPException
from starlette.responses import Response

from histopt.api.overrides import overridden
from histopt.api.study_file import StudyFile
from histopt.app import questions
from histopt.app.controls import control
from histopt.app.pages.results import started
from histopt.app.pages.uploads import PLANS
from histopt.app.pages.visit import STUDY, Visit, route
from histopt.app.runs import reading_of
from histopt.app.settings import Settings
from histopt.app.studies import Keys
from histopt.errors import InputError
from histopt.messages import Fault
from histopt.words import exact_percent

_PLAN_COLUMNS = ("plan.customer", "plan.site", "plan.quantity")


def show(visit: Visit, faults: tuple[Fault, ...] = ()) -> Response:
    """After faults the form comes back as it was sent."""
    found = visit.study.read()
    case = visit.desk.status(reading_of(visit.study, found.options)).get("case")
    if not case:
        return visit.go("data")
    keys = overridden(found.options, _earlier(visit, found))
    form: Mapping[str, str] = visit.form
    if not faults:
        name = "Today" if "today" in form else form.get("change", "")
        if name == questions.name_for(found.options, _earlier(visit, found)):
            name = ""  # it goes on following the answers
        headers = Settings(visit.study, keys).pairs["columns"]
        form = {
            **{key: headers.get(key, "") for key in _PLAN_COLUMNS},
            **questions.form_of(keys, bool(case["dates"])),
            "name": name,
            **form,
        }
    levels = {str(level): exact_percent(level) for level in questions.LEVELS}
    if (level := form.get("protection", "")) not in (*levels, "", questions.NO_PROTECTION, questions.STATED):
        levels[level] = exact_percent(float(level))
    return visit.page(
        "ask",
        case=case,
        form=form,
        faults=faults,
        levels=levels if case["dates"] or "histogram" in keys else {},
        plan=keys["plan"].name if "plan" in keys else None,
        control=lambda name: control(name, form.get(name)),
        plan_columns=_PLAN_COLUMNS,
        questions=questions,
    )


def _earlier(visit: Visit, found: StudyFile) -> Keys:
    name = visit.form.get("change") or visit.form.get("copy")
    if name and name not in found.scenarios:
        raise HTTPException(404, "There is no such scenario. It may have been removed in another tab.")
    own = dict(found.scenarios[name]) if name else {}
    return own if "change" in visit.form else {key: value for key, value in own.items() if key != "plan"}


def save(visit: Visit) -> Response:
    study, form, found = visit.study, visit.form, visit.study.read()
    try:
        own = questions.keys_from(form, found.options, _earlier(visit, found))
        if "today" in form:
            own |= _today(visit, own)
        if own.get("plan"):
            own |= _plan_columns(visit, own)
        changed = form.get("change")
        name = " ".join(form.get("name", "").split())[:100] or questions.name_for(found.options, own)
        name = questions.unique(name, found.scenarios.keys() - {changed})
        scenarios = {name if each == changed else each: keys for each, keys in found.scenarios.items()}
        study.save(found.options, {name: own} | scenarios if "today" in form else scenarios | {name: own})
    except InputError as error:
        return show(visit, error.faults)
    return started(visit, "plan", name, {})


def _plan_columns(visit: Visit, own: Keys) -> Keys:
    headers = Settings(visit.study, own).pairs["columns"] | {
        key: visit.form.get(key, "").strip() for key in _PLAN_COLUMNS
    }
    given = {key: header for key, header in headers.items() if header}
    return {"columns": given or None} if given or "columns" in own else {}


def _today(visit: Visit, own: Keys) -> Keys:
    """Its flows, or else its sites and no others."""
    if plans := [path for path in visit.study.uploads(PLANS) if path.name == visit.form.get("plan")]:
        return {"plan": plans[0]}
    if not own.get("open"):
        raise InputError(
            "Today's network is not given.", "Choose a file of flows, or mark the sites that are open."
        )
    return {"max_sites": len(own["open"])}


ROUTES = [route("GET", f"{STUDY}/ask", show), route("POST", f"{STUDY}/ask", save)]
