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


class ThreadPool:
    def __init__(self, threads: int, control: RunControl) -> None:
        self.threads = threads
        self.control = control
        self._executor = ThreadPoolExecutor(threads - 1, "histopt-search") if threads > 1 else None

    @property
    def stopped(self) -> bool:
        return self.control.expired

    def alone(self) -> "ThreadPool":
        """A pool for work that already runs on one of these threads."""
        return ThreadPool(1, self.control)

    def run(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """Run the tasks, this thread taking its share, and return their results in order."""
        results: dict[int, Result] = {}
        waiting = iter(range(len(tasks)))

        def drain() -> None:
            for index in waiting:
                results[index] = tasks[index]()

        helpers = min(self.threads, len(tasks)) - 1
        running = [self._executor.submit(drain) for _ in range(helpers)] if self._executor else []
        drain()
        for helper in running:
            helper.result()
        return [results[index] for index in range(len(tasks))]

    def close(self) -> None:
        self.control.cancel()
        if self._executor:
            self._executor.shutdown(wait=False)
