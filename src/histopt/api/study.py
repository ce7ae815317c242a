"""What evaluate, histogram, frontier and backtest share: their case, their options and their files."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any, TypeVar

from histopt.api.lifecycle.startup import has_sides, input_files, open_case, start_engine
from histopt.api.protect import many_solves
from histopt.io.results.folder import Content, Place, ResultsFolder
from histopt.io.results.writing import csv_text, json_text, plain
from histopt.messages import as_notes
from histopt.network.protection.planning import JobContext
from histopt.network.protection.studies.base import StudyResult
from histopt.network.settings import Settings
from histopt.report.documents import REPORT, aside_name, findings_report, set_aside
from histopt.runtime import grace
from histopt.runtime.interrupts import JobControl, abandonable
from histopt.words import command_line

FORMAT = 1

Found = TypeVar("Found", bound=StudyResult)


class Study:
    """Reads the case and checks the options and the folder, so that any fault shows before the work."""

    def __init__(self, name: str, keywords: dict[str, Any], job: JobControl) -> None:
        self.name = name
        self.case, self.options, self.deadline = open_case(
            keywords["case"], keywords, Settings.time_limit, job
        )
        self._folder: ResultsFolder | None = None
        self._json, self._tables = "", dict[str, str]()

    def write_to(
        self, out: Place | None, json: str, tables: Mapping[str, str], inputs: Iterable[Place] = ()
    ) -> None:
        """`tables` maps each CSV file's name to a field of the result."""
        self._json, self._tables = json, dict(tables)
        if out is not None:
            self._folder = ResultsFolder(
                out, [*tables, REPORT, json], [*input_files(self.case, self.options), *inputs]
            )

    def plan(self, work: Callable[[JobContext], Found]) -> Found:
        """Run many solves. A cancelled study that has no plan to show is waited for only a moment."""
        job = self.deadline.job
        self.deadline.leave_out(start_engine(job, polisher=True, sides=has_sides(self.case, self.options)))
        patience = job.child(math.inf, grace.SOLVER)
        with many_solves(self.case, self.options, self.deadline.solving_control()) as means:
            found = abandonable(lambda: work(means), lambda: patience.cancelled and not job.has_reported)
        if found is None:
            raise TimeoutError
        return found

    def publish(self, found: Found, arguments: Sequence[str] | None = ()) -> Found:
        """`arguments` are the command's own words; None if none can be typed."""
        words = [
            "histopt",
            self.name,
            *self.case.origin.arguments,
            *(arguments or ()),
            *self.options.arguments(),
        ]
        found = replace(
            found,
            notes=as_notes(self.case.notes + found.notes),
            command=command_line(words) if self.case.origin.arguments and arguments is not None else None,
            options=plain(self.options.given()),
        )
        job, is_partial = self.deadline.job, getattr(found, "interrupted", False)
        if self._folder is not None:
            public = {each.name: getattr(found, each.name) for each in fields(found) if each.name[0] != "_"}
            contents: dict[str, Content] = {
                name: csv_text(public[field]) for name, field in self._tables.items()
            }
            contents |= set_aside(self._folder.path, self.name)
            try:
                if report := abandonable(
                    lambda: findings_report(found), lambda: job.cancelled and not is_partial
                ):
                    contents[REPORT] = report
            finally:  # neither a cancel nor a fault in the report may cost the figures
                contents[self._json] = json_text({"format": FORMAT, **public})
                self._folder.publish(contents, remove={REPORT, aside_name(self.name)} - contents.keys())
        if not is_partial:
            job.pass_on_ctrl_c()
        return found


@contextmanager
def running(name: str, keywords: dict[str, Any]) -> Iterator[Study]:
    with JobControl(keywords["control"], keywords.get("progress")).running() as job:
        yield Study(name, keywords, job)
