"""The studies' folder with its two lanes: one reads files, so that no solve holds it up, and one solves."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from histopt.app.lanes import Lane
from histopt.app.runs import LOG, OUTCOME, Run, reading_of, runs_of
from histopt.app.studies import Keys, Study, all_studies
from histopt.errors import InputError

_CUT_SHORT = "It was cut short: the app or the computer stopped while it ran."


class Desk:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.editing = threading.Lock()  # held by each request that changes a study
        self.readings, self.solves = Lane(solves=False), Lane(solves=True)
        for study in reversed(all_studies(root)):
            with suppress(InputError):  # its own page will say what is wrong
                for run in runs_of(study):
                    if not (run.path(LOG).exists() or run.path(OUTCOME).exists()):
                        self.solves.add(run)

    def close(self) -> None:
        self.readings.close()
        self.solves.close()

    def status(self, run: Run) -> Keys:
        """Its progress, or else its outcome."""
        if run.kind != "reading":
            return (
                self.solves.progress(run) or run.outcome() or {"state": "crashed", "messages": [_CUT_SHORT]}
            )
        found = self.readings.progress(run) or run.outcome() or {"stamp": None}
        return found if found.get("stamp", run.stamp) == run.stamp else {"state": "unread"}

    def read(self, study: Study, options: Mapping[str, Any]) -> None:
        """In place of any reading of its earlier state."""
        run = reading_of(study, options)
        if self.status(run)["state"] not in ("waiting", "running", "done"):
            self.stop(study, self.readings)
            run.folder.mkdir(exist_ok=True)
            run.path(LOG).touch()  # so that a folder that cannot be written fails here, where it is seen
            run.path(OUTCOME).unlink(missing_ok=True)
            self.readings.add(run)

    def stop(self, study: Study, lane: Lane) -> None:
        for run in reversed(lane.runs()):
            if run.study == study:
                lane.stop(run)
