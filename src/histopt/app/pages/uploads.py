"""Files come in as they are, and are never changed. One that is replaced or removed is set aside."""

import uuid
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from histopt.api.study_file import is_study, read_study
from histopt.app.confinement import UNUSED_KEYS, safe_name
from histopt.app.guards import limited
from histopt.app.pages.visit import STUDY, Visit, route
from histopt.app.runs import READING
from histopt.app.settings import Settings
from histopt.app.studies import Keys, Study, free_path
from histopt.io import limits
from histopt.io.tables.names import quote
from histopt.io.tables.stack import title_of

MOST_BYTES = limits.FILE_BYTES.most
PLANS = "plans"  # apart from the files, where a plan could pass for a table of the case


async def upload(request: Request) -> Response:
    visit = Visit(request, request.query_params)
    name, is_plan = safe_name(visit.form.get("name", "")), "plan" in visit.form
    if not (title_of(Path(name)) or name.lower().endswith(".json" if is_plan else ".toml")):
        raise HTTPException(
            415, f"{quote(name)} is not a table. Give a workbook (xlsx, xls, ods), CSV or Parquet."
        )
    draft = visit.study.path(f".upload-{uuid.uuid4().hex}.toml")  # a study file's paths lead from here
    try:
        with draft.open("xb") as file:
            async for chunk in limited(request, MOST_BYTES):
                await run_in_threadpool(file.write, chunk)
        kept = await run_in_threadpool(_keep, visit, draft, name, is_plan)
    except ClientDisconnect:
        return Response(status_code=400)
    finally:
        draft.unlink(missing_ok=True)
    return JSONResponse({"name": kept.name})


def _keep(visit: Visit, draft: Path, name: str, is_plan: bool) -> Path:
    study = visit.study
    with visit.desk.editing:
        (folder := study.path(PLANS if is_plan else "files")).mkdir(exist_ok=True)
        if is_plan:
            return draft.rename(free_path(folder, name))
        if is_study(name):
            _adopt(study, draft)
        if (path := study.path("files", name)).exists():
            study.set_aside(path)
        draft.rename(path)
        _follow_files(study, path)
        return path


def _adopt(study: Study, path: Path) -> None:
    """Take over a study file's keys. Its paths lead to the uploaded files of the same names."""

    def moved(name: str, value: Any) -> Any:
        if name == "tables" and value:
            return {table: moved(table, each) for table, each in value.items()}
        if not isinstance(value, Path):
            return value
        if value.parent == study.path(PLANS):  # the app wrote it
            return value
        if title_of(value) or value.suffix == ".json" or "*" in value.name:
            return study.path("files", value.name)
        return study.own_case() if name == "case" else study.path("files")

    def own(keys: Any) -> Keys:
        return {name: moved(name, value) for name, value in keys.items() if name not in UNUSED_KEYS}

    given, old = read_study(path), study.read()
    study.save(
        own(given.options), {**old.scenarios, **{name: own(keys) for name, keys in given.scenarios.items()}}
    )


def _follow_files(study: Study, changed: Path) -> None:
    found = study.read()
    settings = Settings(study, found.options)
    settings.forget(changed, not changed.exists())
    if not is_study(changed):
        settings.follow_uploads(study.path(READING).exists())
    study.save(settings.options(), found.scenarios)


def remove(visit: Visit) -> Response:
    for path in visit.study.uploads():
        if path.name == visit.form.get("name"):
            visit.study.set_aside(path)
            _follow_files(visit.study, path)
    return visit.go("data")


ROUTES = [Route(f"{STUDY}/files", upload, methods=["PUT"]), route("POST", f"{STUDY}/files/remove", remove)]
