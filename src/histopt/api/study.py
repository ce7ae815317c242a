"""What evaluate, histogram, frontier and backtest share: their case, their options and their files."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any, TypeVar

from histopt.api.options import FROM_HISTORY, RULES
from histopt.api.startup import input_files, open_case, start_engine
from histopt.io.results.folder import Content, Place, ResultsFolder
from histopt.io.results.writing import csv_text, json_text, plain
from histopt.network.case import Case
from histopt.network.protection.forecast import Forecast
from histopt.network.protection.planning import JobContext
from histopt.network.protection.solving import load_kernels
from histopt.network.protection.studies.base import StudyResult
from histopt.network.settings import Settings
from histopt.report.documents import REPORT, aside_name, findings_report, set_aside
from histopt.runtime.executors import workers_for
from histopt.words import command_line

FORMAT = 1
SPAN = ("periods", "horizon", "scope")
PLANNING = (*FROM_HISTORY, *SPAN, *RULES, "engine", "time_limit", "gap", "seed", "threads", "scheduler")

Found = TypeVar("Found", bound=StudyResult)
Counter = Callable[[int, int], object]  # takes how many plans are done, and of how many


class Study:
    """Reads the case and checks the options and the folder, so that any fault shows before the work."""

    def __init__(
        self, name: str, case: Case | Place, keywords: dict[str, Any], allowed: Iterable[str]
    ) -> None:
        self.name = name
        self.case, self.options, self._deadline = open_case(
            case, keywords, Settings.time_limit, tuple(allowed)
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

    def forecast(self, forecast: Forecast) -> None:
        self._deadline.within("forecasting", lambda: forecast.prepare(with_scenarios=True))

    @contextmanager
    def job(self, progress: Counter | None) -> Iterator[JobContext]:
        """The kernels and the workers for many solves. Loading them does not count against the time limit."""
        self._deadline.control.limit += start_engine(polisher=True)
        settings, control = self.options.settings(), self._deadline.solving_control()
        with workers_for(self.options.scheduler, settings.thread_count, control, load_kernels) as workers:
            yield JobContext(settings, control, workers, counter=progress)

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
            notes=tuple(dict.fromkeys(self.case.notes + found.notes)),
            command=command_line(words) if self.case.origin.arguments and arguments is not None else None,
            options=plain(self.options.given()),
        )
        if self._folder is not None:
            public = {each.name: getattr(found, each.name) for each in fields(found) if each.name[0] != "_"}
            contents: dict[str, Content] = {
                name: csv_text(public[field]) for name, field in self._tables.items()
            }
            contents |= set_aside(self._folder.path, self.name)
            try:
                contents[REPORT] = findings_report(found)
            finally:  # neither Ctrl-C nor a fault in the report may cost the figures
                contents[self._json] = json_text({"format": FORMAT, **public})
                self._folder.publish(contents, remove={REPORT, aside_name(self.name)} - contents.keys())
        return found
