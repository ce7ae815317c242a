"""The first screen: a new study, or an earlier one."""

from datetime import datetime

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, RedirectResponse, Response

from histopt.app.confinement import inside
from histopt.app.pages.visit import STUDY, Visit, route
from histopt.app.studies import STUDY_FILE, all_studies, free_path, new_study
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
    orders = "orders" in visit.form
    visit.study = study = new_study(visit.desk.root, "Example orders" if orders else "Example depots")
    write_example(study.path("files"), orders=orders)
    visit.desk.read(study, study.read().options)
    return visit.go("data")


def enter(visit: Visit) -> Response:
    return visit.go("results" if visit.study.read().scenarios else "data")


def remove(visit: Visit) -> Response:
    desk, study = visit.desk, visit.study
    if any(run.study == study for lane in (desk.readings, desk.solves) for run in lane.runs()):
        raise HTTPException(409, "This study has a job under way. Stop that first, or let it finish.")
    (removed := inside(desk.root / REMOVED, desk.root)).mkdir(exist_ok=True)
    study.folder.rename(free_path(removed, study.name))
    return RedirectResponse(visit.url(), 303)


ROUTES = [
    route("GET", "/", home),
    route("GET", "/engine", engine),
    route("POST", "/studies", create),
    route("POST", "/example", example),
    route("GET", STUDY, enter),
    route("POST", f"{STUDY}/remove", remove),
]
