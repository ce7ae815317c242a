"""What was understood of the files, and the menus that settle what was not."""

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from histopt.app.controls import control
from histopt.app.menus import Menus, sheet_title
from histopt.app.outcomes import DRAWINGS
from histopt.app.pages.visit import STUDY, Visit, route
from histopt.app.runs import READING, reading_of
from histopt.app.settings import GROUPS, Settings, in_words
from histopt.app.studies import Keys
from histopt.errors import InputError
from histopt.io.cases.layouts import LAYOUTS


def show(visit: Visit, errors: tuple[str, ...] = ()) -> Response:
    study = visit.study
    options = study.read().options
    reading, settings = visit.desk.status(reading_of(study, options)), Settings(study, options)
    context: Keys = {
        "reading": reading,
        "errors": errors,
        "files": [(path.name, path.stat().st_size) for path in study.uploads()],
        "is_empty": not study.tables(options) and options.get("case") == study.path("files"),
        "chosen": list(settings.chosen()),
        "groups": {
            title: [control(name, options.get(name)) for name in names] for title, names in GROUPS.items()
        },
    }
    if reading["state"] == "done":
        menus = Menus(reading, settings)
        notes = [menus.doubt(note) for note in reading["notes"]]
        doubts = [each for each in notes if each.controls or each.message["warning"]]
        context |= {
            "menus": menus,
            "sheet_title": sheet_title,
            "unread": list(map(sheet_title, reading["unread"])),
            "faults": [menus.doubt(fault) for fault in reading["faults"]],
            "suggested": [(*flag, in_words(*flag)) for flag in reading["suggested"]],
            "doubts": doubts,
            "notes": [each for each in notes if each not in doubts],
            "absent": [
                name for name in LAYOUTS if name not in {table["name"] for table in reading["tables"]}
            ],
        }
    return visit.page("data", **context)


def settle(visit: Visit) -> Response:
    """With an empty form it only has the files read."""
    study, found = visit.study, visit.study.read()
    settings = Settings(study, found.options)
    try:
        settings.change(visit.form)
        if visit.form:
            study.save(settings.options(), found.scenarios)
    except InputError as error:
        return show(visit, error.faults)
    visit.desk.read(study, study.read().options)
    return visit.go("data")


def progress(visit: Visit) -> Response:
    run = reading_of(visit.study, visit.study.read().options)
    return JSONResponse(visit.desk.readings.progress(run) or {"state": "over"})


def stop(visit: Visit) -> Response:
    visit.desk.stop(visit.study, visit.desk.readings)
    return visit.go("data")


def drawings(visit: Visit) -> Response:
    if not (path := visit.study.path(READING, DRAWINGS)).is_file():
        raise HTTPException(404, "The files have not been read.")
    return Response(path.read_bytes(), media_type="application/json")


ROUTES = [
    route("GET", f"{STUDY}/data", show),
    route("POST", f"{STUDY}/data", settle),
    route("GET", f"{STUDY}/data/progress", progress),
    route("POST", f"{STUDY}/data/stop", stop),
    route("GET", f"{STUDY}/data/drawings", drawings),
]
