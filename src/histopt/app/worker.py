"""The child process that does the runs, one at a time. It speaks to its `Lane` in lines of JSON."""

import faulthandler
import json
import logging
import math
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path

import histopt
from histopt.api.lifecycle.startup import start_engine
from histopt.app.confinement import UNUSED_KEYS, paths_in, require_inside
from histopt.app.outcomes import reading_outcome, run_outcome
from histopt.app.runs import LOG, OUTCOME, Run, write_json
from histopt.app.studies import Keys, Study
from histopt.errors import HistoptError, InputError
from histopt.runtime import grace
from histopt.runtime.control import Clock, RunControl

COMMANDS = ("solve", "evaluate", "compare", "frontier", "backtest")
REPORT_SECONDS = 20.0  # after Stop; a terminal wants its prompt back, but here the report is the result
SHORT = 10.0  # seconds; a longer run may have taken memory that only the end of the process gives back


def main() -> None:
    orders, events = os.fdopen(os.dup(0), "rb"), os.dup(1)
    # No library may read the orders, or print among the events.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    grace.REPORT = REPORT_SECONDS

    def tell(event: object) -> None:
        with suppress(OSError):  # the app has gone, and the results are still wanted
            os.write(events, json.dumps(event).encode() + b"\n")

    def listen() -> None:
        for line in orders:
            lines.put(line)
        control.cancel()
        lines.put(b"")

    control = RunControl(progress=lambda *pair: tell([float(x) if math.isfinite(x) else None for x in pair]))
    lines = queue.SimpleQueue[bytes]()
    if "--engine" in sys.argv:
        _load_engine(tell)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        tell("ready")
        if not (line := lines.get()):
            return
        clock, threads = Clock(SHORT), threading.active_count()
        root, study, folder, *rest = json.loads(line)
        _do(Run(Study(Path(root), Path(study)), Path(folder), *rest), control)
        if clock.expired or threading.active_count() > threads:  # or something was left running
            return


def _do(run: Run, control: RunControl) -> None:
    # In the study's folder, messages name the files as the page does.
    with chdir(run.study.folder), run.path(LOG).open("wb") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
        write_json(run.folder, OUTCOME, {"stamp": run.stamp, **_outcome(run, control)})
    with Path(os.devnull).open("wb") as nowhere:  # on Windows an open file pins its folder
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)


def _load_engine(tell: Callable[[object], None]) -> None:
    def announce(_: logging.LogRecord) -> bool:
        tell("compiling")
        return False

    for name in COMMANDS:
        getattr(histopt, name)
    logger = logging.getLogger("histopt")
    logger.addFilter(announce)
    start_engine(polisher=True)
    logger.removeFilter(announce)


def _outcome(run: Run, control: RunControl) -> Keys:
    try:
        run.study.path(run.study_file)
        found = histopt.read_study(run.study_file)
        require_inside([*paths_in(found.options, *found.scenarios.values()), run.folder], run.study.root)
        if run.command == "check":
            return reading_outcome(run, found)
        if run.command not in COMMANDS or found.options.keys() & {*UNUSED_KEYS}:
            raise InputError(f"{run.study_file} is not as the app wrote it.", "Run the scenario again.")
        return run_outcome(getattr(histopt, run.command)(run.study_file, out=run.folder, control=control))
    except HistoptError as error:
        state = "stopped" if control.cancelled else "failed"
        return {"state": state, "messages": [line for fault in error.faults for line in fault.splitlines()]}
    except MemoryError:
        return {
            "state": "failed",
            "messages": ["There is not enough memory. Try fewer periods or customers."],
        }


if __name__ == "__main__":
    try:
        main()
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # a solver that was left behind must not hold it up
