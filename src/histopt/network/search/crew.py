"""The threads of one search.

Every choice the search makes depends on counted work, never on the clock, so a run repeats exactly. The
clock only ends it.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from histopt.runtime.control import RunControl

WORK_PER_SECOND = 3e8  # roughly, on one core
CALL_WORK = 15_000  # what Python spends around one call of a kernel

Result = TypeVar("Result")


class Crew:
    def __init__(self, threads: int, control: RunControl) -> None:
        self.threads = threads
        self.control = control
        self._pool = ThreadPoolExecutor(threads - 1, "histopt-search") if threads > 1 else None

    @property
    def stopped(self) -> bool:
        return self.control.expired

    def alone(self) -> "Crew":
        """A crew for work that already runs on one of these threads."""
        return Crew(1, self.control)

    def run(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """Run the tasks, this thread taking its share, and return their results in order."""
        results: dict[int, Result] = {}
        waiting = iter(range(len(tasks)))

        def drain() -> None:
            for index in waiting:
                results[index] = tasks[index]()

        helpers = min(self.threads, len(tasks)) - 1
        running = [self._pool.submit(drain) for _ in range(helpers)] if self._pool else []
        drain()
        for helper in running:
            helper.result()
        return [results[index] for index in range(len(tasks))]

    def close(self) -> None:
        self.control.cancel()
        if self._pool:
            self._pool.shutdown(wait=False)
