"""Keeps the best result of a running job on disk."""

import logging
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from histopt.api.result import Result
from histopt.errors import AuditError, InputError
from histopt.io.results.folder import ResultsFolder
from histopt.io.results.schema import CHECKPOINT, plan_json
from histopt.network.audit import audit
from histopt.network.plan import Outcome
from histopt.network.problem import Problem
from histopt.runtime.control import Clock

INTERVAL = 1.0  # seconds between writes, at least
PAUSES_PER_WRITE = 20  # so that a large plan's checkpoints take a twentieth of the time at most


Offered = TypeVar("Offered")


class Writer(Generic[Offered]):
    """Solvers only leave their result here. A thread audits and writes it, so that they never wait."""

    def __init__(
        self, folder: ResultsFolder | None, text: Callable[[Offered], str], gist: Callable[[Offered], object]
    ) -> None:
        """A result whose `gist` is the very same object as the last one's is not written again."""
        self.latest: Offered | None = None
        self._written: Offered | None = None
        self._folder, self._text, self._gist = folder, text, gist
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="histopt-checkpoint", daemon=True)
        if folder is not None:
            self._thread.start()

    def close(self) -> None:
        """Nothing is written after this returns."""
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join()

    def _keep(self) -> None:
        assert self._folder is not None
        tried, pause = None, INTERVAL
        while not self._closed.wait(pause):
            latest, clock = self.latest, Clock()
            if latest is None or self._gist(latest) is tried:
                continue
            tried = self._gist(latest)
            try:
                self._folder.publish({CHECKPOINT: self._text(latest)}, rescue=False)
            except AuditError:
                continue  # the last sound plan stays
            except InputError as error:
                logging.getLogger("histopt").warning("The solve goes on without checkpoints. %s", error)
                return
            self._written, pause = latest, max(INTERVAL, PAUSES_PER_WRITE * clock.elapsed)


class Checkpoint(Writer[tuple[Problem, Outcome]]):
    def __init__(self, folder: ResultsFolder | None, audited: Callable[[Problem, Outcome], Result]) -> None:
        super().__init__(folder, lambda latest: plan_json(audited(*latest)), lambda latest: latest[1].plan)

    def offer(self, problem: Problem, outcome: Outcome) -> None:
        self.latest = problem, outcome

    @property
    def has_plan(self) -> bool:
        return self.latest is not None

    def best(self) -> tuple[Problem, Outcome] | None:
        """The latest plan, if it passes the audit, or else the one that was last written."""
        latest = self.latest
        return latest if latest and audit(latest[0], latest[1].plan).passed else self._written
