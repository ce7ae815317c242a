"""Where the many solves of a job run: in the calling thread, on local threads or on a Dask cluster."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from histopt.clock import Clock
from histopt.errors import InputError

Result = TypeVar("Result")
CONNECT_SECONDS = 5.0
OVERRUN_SECONDS = 0.8  # how long past the time limit a task is waited for

_thread = threading.local()


def stop_if_asked(*_: object) -> None:
    """Lets Ctrl-C reach a local thread, which gets no signals. It also serves as a solve's watcher."""
    if getattr(_thread, "stop", None) and _thread.stop.is_set():
        raise KeyboardInterrupt


@dataclass(frozen=True)
class Workers:
    """Tasks carry their own seed and effort, so their results do not depend on who runs them."""

    executor: Executor | None = None  # None runs each task in the calling thread
    count: int = 1

    def run(self, tasks: Sequence[Callable[[], Result]], clock: Clock) -> Iterator[Result | None]:
        """The results in the tasks' order; None for a task that the time limit cut off."""
        if self.executor is None:
            for task in tasks:
                yield None if clock.expired else task()
            return
        futures = [self.executor.submit(task) for task in tasks]
        try:
            for future in futures:
                while not future.done() and clock.elapsed < clock.limit + OVERRUN_SECONDS:
                    wait([future], timeout=0.2)
                yield future.result() if future.done() else None
        finally:
            for future in futures:
                future.cancel()

    def share(self, seconds: float, tasks: int) -> float:
        """The time that each of so many tasks may take."""
        return seconds / max(1, -(-tasks // self.count))


@contextmanager
def workers_for(
    scheduler: str | None, threads: int, clock: Clock, prepare: Callable[[], object]
) -> Iterator[Workers]:
    """`prepare` loads the kernels on a remote worker, which the time limit does not count."""
    if scheduler is not None:
        with _hushed(), _cluster(scheduler, clock, prepare) as workers:
            yield workers
        return
    stop = threading.Event()
    pool = ThreadPoolExecutor(threads, "histopt-task", lambda: setattr(_thread, "stop", stop))
    try:
        yield Workers(pool, threads)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str, clock: Clock, prepare: Callable[[], object]) -> Iterator[Workers]:
    client = _connect(address)
    try:
        started = clock.elapsed
        count = _prepare(client, address, prepare)
        clock.limit += clock.elapsed - started
        yield Workers(client.get_executor(pure=False), count)
    except (CancelledError, ConnectionError) as error:
        raise InputError(
            f"The Dask scheduler at {address} was lost during the job. "
            "Start it again, or leave --scheduler out."
        ) from error
    finally:
        client.close(timeout=2)


@contextmanager
def _hushed() -> Iterator[None]:
    """Dask logs tracebacks of what it recovers from, and of what we report ourselves."""
    log = logging.getLogger("distributed.client")
    disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        log.disabled = disabled


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'histopt[dask]'") from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, which reads like "
            "tcp://HOST:8786, or leave --scheduler out to work on this machine."
        ) from error


def _prepare(client: Any, address: str, prepare: Callable[[], object]) -> int:
    """Returns how many tasks the cluster runs at once."""
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start one with: dask worker {address}"
        ) from error
    threads = client.nthreads()
    loads = [client.submit(prepare, workers=[each], allow_other_workers=True, pure=False) for each in threads]
    try:
        client.gather(loads)
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"The Dask cluster at {address} cannot run histopt ({error}). "
            "Install this version of histopt on its scheduler and on every worker."
        ) from error
    return int(sum(threads.values()))
