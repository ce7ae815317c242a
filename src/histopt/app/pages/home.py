"""The first screen: a new study, or an earlier one."""

from datetime import datetime

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, RedirectResponse, Response

from histopt.app.confinement import inside
from histopt.app.pages.visit import STUDY, Visit, route
from histopt.app.studies import STUDY_FILE, Study, all_studies, folder_name, free_path, new_study
from histopt.io.example import write_example

REMOVED = ".removed"


def home(visit: Visit) -> Response:
    studies = [
        (study.name, datetime.fromtimestamp((study.folder / STUDY_FILE).lstat().st_mtime))
        for study in all_studies(visit.desk.root)
    ]
    return visit.page("home", studies=studies, root=visit.desk.root, engine=visit.desk.solves.engine)


def engine(visit: Visit) -> Response:
    return JSONResponse({"engine": visit.desk.solves.engine})


def create(visit: Visit) -> Response:
    """Its files follow."""
    visit.study = new_study(visit.desk.root, visit.form.get("name", ""))
    return JSONResponse({"address": visit.at()})


def example(visit: Visit) -> Response:
    kind = visit.form.get("kind", "depots")
    visit.study = study = new_study(visit.desk.root, f"Example {kind}")
    write_example(study.path("files"), orders=kind == "orders", plants=kind == "plants")
    if kind == "plants":
        study.save({**study.read().options, "inbound_rate": 0.3}, {})
    visit.desk.read(study, study.read().options)
    return visit.go("data")


def enter(visit: Visit) -> Response:
    return visit.go("results" if visit.study.read().scenarios else "data")


def rename(visit: Visit) -> Response:
    study, name = _idle(visit), folder_name(visit.form.get("name", ""))
    if name != study.name:
        visit.study = Study(study.root, study.folder.rename(free_path(study.root, name)))
    return visit.go("data")


def remove(visit: Visit) -> Response:
    study = _idle(visit)
    (removed := inside(study.root / REMOVED, study.root)).mkdir(exist_ok=True)
    study.folder.rename(free_path(removed, study.name))
    return RedirectResponse(visit.url(), 303)


def _idle(visit: Visit) -> Study:
    """A folder must not move under a job."""
    desk, study = visit.desk, visit.study
    if any(run.study == study for lane in (desk.readings, desk.solves) for run in lane.runs()):
        raise HTTPException(409, "This study has a job under way. Stop that first, or let it finish.")
    return study


ROUTES = [
    route("GET", "/", home),
    route("GET", "/engine", engine),
    route("POST", "/studies", create),
    route("POST", "/example", example),
    route("GET", STUDY, enter),
    route("POST", f"{STUDY}/rename", rename),
    route("POST", f"{STUDY}/remove", remove),
]
