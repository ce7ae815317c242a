"""The scenarios side by side, and each run: as it goes, as it ended, and its files."""

from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response

from histopt.api.study_file import StudyFile
from histopt.app.controls import control, unflagged_report, values_of
from histopt.app.guards import REPORT_POLICY
from histopt.app.pages.visit import STUDY, Visit, route
from histopt.app.runs import LOG, ORDER, OUTCOME, TITLES, Run, new_run, reading_of, runs_of, stamp_of
from histopt.app.studies import STUDY_FILE, Keys
from histopt.io.results.schema import CHECKPOINT
from histopt.report.documents import REPORT
from histopt.words import command_line

RUN = f"{STUDY}/runs/{{run}}"
_OWN_KEYS = {"counts": ["site_counts"], "frontier": ["levels"], "backtest": ["origins"]}
_LOG_SHOWN = 4000  # bytes


def overview(visit: Visit) -> Response:
    found, runs = visit.study.read(), runs_of(visit.study)
    plans = {run.scenario: run for run in runs if run.kind == "plan" and run.scenario in found.scenarios}
    rows = {name: _row(visit, found, plans[name]) if name in plans else None for name in found.scenarios}
    others = [_row(visit, found, run) for run in reversed(runs) if run not in plans.values()]
    case = visit.desk.status(reading_of(visit.study, found.options)).get("case") or {}
    solved = [name for name, keys in found.scenarios.items() if not keys.get("plan")]
    return visit.page(
        "results",
        rows=rows,
        analyses=[row for row in others if row["run"].kind != "plan"],
        earlier=[row for row in others if row["run"].kind == "plan"],
        # A scenario with forced sites, such as today's, is a poor one to explore from.
        solved=sorted(solved, key=lambda name: bool(found.scenarios[name].get("open"))),
        has_history=bool(case.get("dates")),
        counts=control("site_counts", f"1..{min(case.get('sites', 8), 8)}"),
        control=control,
        titles=TITLES,
        busy=_busy(visit),
    )


def _row(visit: Visit, found: StudyFile, run: Run) -> Keys:
    is_listed = run.scenario is None or run.scenario in found.scenarios
    is_current = is_listed and run.stamp == stamp_of(visit.study, found, run.kind, run.scenario)
    return {"run": run, "status": visit.desk.status(run), "is_listed": is_listed, "is_current": is_current}


def _busy(visit: Visit) -> str:
    """Changes whenever one of the study's runs ends."""
    return " ".join(run.name for run in visit.desk.solves.runs() if run.study == visit.study)


def overview_progress(visit: Visit) -> Response:
    return JSONResponse({"state": _busy(visit)})


def started(visit: Visit, kind: str, scenario: str | None, extra: Keys) -> Response:
    run = new_run(visit.study, kind, scenario, extra)
    visit.desk.solves.add(run)
    return visit.go("runs", run.name)


def start(visit: Visit) -> Response:
    kind = visit.form.get("kind", "")
    if kind not in TITLES:
        raise HTTPException(400, "There is no such job.")
    values = values_of(visit.form, _OWN_KEYS.get(kind, []))
    extra = {name: value for name, value in values.items() if value is not None}
    if "carry_on" in visit.form:
        extra["start"] = _run(visit, visit.form["carry_on"]).path(CHECKPOINT)
    return started(visit, kind, None if kind == "compare" else _scenario(visit), extra)


def _scenario(visit: Visit) -> str:
    if (name := visit.form.get("scenario", "")) not in visit.study.read().scenarios:
        raise HTTPException(404, "There is no such scenario. It may have been removed in another tab.")
    return name


def make_baseline(visit: Visit) -> Response:
    name, found = _scenario(visit), visit.study.read()
    visit.study.save(found.options, {name: found.scenarios[name], **found.scenarios})
    return visit.go("results")


def remove_scenario(visit: Visit) -> Response:
    """Its runs stay, among the earlier ones."""
    name, found = _scenario(visit), visit.study.read()
    visit.study.save(found.options, {each: keys for each, keys in found.scenarios.items() if each != name})
    return visit.go("results")


def _run(visit: Visit, name: str | None = None) -> Run:
    for run in runs_of(visit.study):
        if run.name == (name or visit.request.path_params["run"]):
            return run
    raise HTTPException(404, "There is no such run.")


def _files(run: Run) -> dict[str, Path]:
    names = sorted(path.name for path in run.folder.glob("[!.]*") if path.name not in (ORDER, OUTCOME, LOG))
    found = {name: run.path(name) for name in names} | {run.study_file: run.study.path(run.study_file)}
    return {name: path for name, path in found.items() if path.is_file()}


def show(visit: Visit) -> Response:
    run = _run(visit)
    row = _row(visit, visit.study.read(), run)
    if row["status"]["state"] in ("waiting", "running", "stopping"):
        first = next(iter(visit.desk.solves.runs()), run)
        return visit.page("watch", **row, ahead=None if first == run else first)
    files, log = _files(run), run.path(LOG)
    return visit.page(
        "run",
        **row,
        files=files,
        workbook=next((name for name in files if name.endswith(".xlsx")), None),
        log=log.read_bytes()[-_LOG_SHOWN:].decode(errors="replace") if log.is_file() else "",
        command=command_line(["histopt", run.command, run.study_file, "--out", "again"]),
    )


def progress(visit: Visit) -> Response:
    return JSONResponse(visit.desk.solves.progress(_run(visit)) or {"state": "over"})


def stop(visit: Visit) -> Response:
    visit.desk.solves.stop(run := _run(visit))
    return visit.go("runs", run.name)


def report(visit: Visit) -> Response:
    page = unflagged_report(_file(_run(visit), REPORT).read_text("utf-8", "replace"))
    return HTMLResponse(page, headers={"Content-Security-Policy": REPORT_POLICY})


def download(visit: Visit) -> Response:
    path = _file(run := _run(visit), visit.request.path_params["file"])
    # Every run has a report.html, and they all end up in one folder of downloads.
    name = path.name if path.name == run.study_file else f"{visit.study.name}-{run.name}-{path.name}"
    return FileResponse(path, filename=name, media_type="application/octet-stream")


def download_study(visit: Visit) -> Response:
    return FileResponse(
        visit.study.path(STUDY_FILE), filename=STUDY_FILE, media_type="application/octet-stream"
    )


def _file(run: Run, name: str) -> Path:
    if (path := _files(run).get(name)) is None:
        raise HTTPException(404, "This run has no such file.")
    return path


ROUTES = [
    route("GET", f"{STUDY}/results", overview),
    route("GET", f"{STUDY}/results/progress", overview_progress),
    route("GET", f"{STUDY}/{STUDY_FILE}", download_study),
    route("POST", f"{STUDY}/scenarios/baseline", make_baseline),
    route("POST", f"{STUDY}/scenarios/remove", remove_scenario),
    route("POST", f"{STUDY}/runs", start),
    route("GET", RUN, show),
    route("GET", f"{RUN}/progress", progress),
    route("POST", f"{RUN}/stop", stop),
    route("GET", f"{RUN}/report", report),
    route("GET", f"{RUN}/files/{{file}}", download),
]
