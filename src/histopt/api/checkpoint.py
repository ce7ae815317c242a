"""Keeps the best plan of a running solve on disk."""

import logging
import threading
from collections.abc import Callable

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


class Checkpoint:
    """Engines only leave their plan here. A thread audits and writes it, so that they never wait."""

    def __init__(self, folder: ResultsFolder | None, audited: Callable[[Problem, Outcome], Result]) -> None:
        self._latest: tuple[Problem, Outcome] | None = None
        self._written: tuple[Problem, Outcome] | None = None
        self._folder, self._audited = folder, audited
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="histopt-checkpoint", daemon=True)
        if folder is not None:
            self._thread.start()

    def offer(self, problem: Problem, outcome: Outcome) -> None:
        self._latest = problem, outcome

    @property
    def has_plan(self) -> bool:
        return self._latest is not None

    def best(self) -> tuple[Problem, Outcome] | None:
        """The latest plan, if it passes the audit, or else the one that was last written."""
        latest = self._latest
        return latest if latest and audit(latest[0], latest[1].plan).passed else self._written

    def close(self) -> None:
        """Nothing is written after this returns."""
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join()

    def _keep(self) -> None:
        assert self._folder is not None
        tried, pause = None, INTERVAL
        while not self._closed.wait(pause):
            latest, clock = self._latest, Clock()
            if latest is None or latest[1].plan is tried:
                continue
            tried = latest[1].plan
            try:
                self._folder.publish({CHECKPOINT: plan_json(self._audited(*latest))}, rescue=False)
            except AuditError:
                continue  # the last sound plan stays
            except InputError as error:
                logging.getLogger("histopt").warning("The solve goes on without checkpoints. %s", error)
                return
            self._written, pause = latest, max(INTERVAL, PAUSES_PER_WRITE * clock.elapsed)
