"""Where the many solves of a job run: in the calling thread, on local threads or on a Dask cluster."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from histopt.errors import InputError, NoPlanError
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import abandonable, in_time

Result = TypeVar("Result")
CONNECT_SECONDS = 5.0
OVERRUN_SECONDS = 0.8  # how long past the time limit a task is waited for
LEAST_PATIENCE = 3.0  # seconds for a cluster's sign of life, however short the limit: it may be importing
STRAGGLER_SECONDS = 2.0  # for a silent worker, once others are ready
MOST_LOADING_SECONDS = 300.0  # that the limit leaves out; several times what a compile takes
CLOSING_SECONDS = 0.5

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

    def run(self, tasks: Sequence[Callable[[], Result]], control: RunControl) -> Iterator[Result | None]:
        """The results in the tasks' order; None for a task that the time limit cut off."""
        if self.executor is None:
            for task in tasks:
                yield None if control.expired else task()
            return
        futures = [self.executor.submit(task) for task in tasks]
        try:
            for future in futures:
                while not future.done() and control.elapsed < control.limit + OVERRUN_SECONDS:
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
    scheduler: str | None, threads: int, control: RunControl, prepare: Callable[[], object]
) -> Iterator[Workers]:
    """`prepare` loads the kernels on a remote worker, which the time limit does not count."""
    if scheduler is not None:
        with _hushed(), _cluster(scheduler, control, prepare) as workers:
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
def _cluster(address: str, control: RunControl, prepare: Callable[[], object]) -> Iterator[Workers]:
    """Dask's calls wait without end for a machine that has stalled, so each can be left behind."""
    client = _answer(partial(_connect, address), address, control)
    from distributed import KilledWorker

    try:
        threads = _answer(partial(_threads, client, address), address, control)
        _prepare(client, address, list(threads), prepare, control)
        yield Workers(client.get_executor(pure=False), sum(threads.values()))
    except (CancelledError, ConnectionError) as error:
        raise InputError(
            f"The Dask scheduler at {address} was lost during the job. "
            "Start it again, or leave --scheduler out."
        ) from error
    except KilledWorker as error:
        raise InputError(
            f"The workers of the Dask cluster at {address} die of this job, most likely for lack of memory. "
            "Raise their --memory-limit, or leave --scheduler out."
        ) from error
    finally:
        with suppress(OSError):
            in_time(RunControl(CLOSING_SECONDS), partial(client.close, timeout=2))


def _patience(control: RunControl) -> RunControl:
    return RunControl(max(control.remaining, LEAST_PATIENCE))


def _answer(call: Callable[[], Result], address: str, control: RunControl) -> Result:
    try:
        return in_time(_patience(control), call)
    except TimeoutError:
        raise _timed_out(address) from None


def _timed_out(address: str) -> NoPlanError:
    return NoPlanError(
        f"The time ran out while waiting for the Dask cluster at {address}. Check that it is up, and that "
        "its workers are neither busy nor paused for lack of memory; or leave --scheduler out."
    )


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


def _threads(client: Any, address: str) -> dict[str, int]:
    """How many tasks each worker runs at once."""
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start one with: dask worker {address}"
        ) from error
    return dict(client.nthreads())


def _prepare(
    client: Any, address: str, names: list[str], prepare: Callable[[], object], control: RunControl
) -> None:
    """The limit is extended for as long as some worker is seen to load, but not for one that has stalled."""
    loads = [client.submit(prepare, workers=[name], allow_other_workers=True, pure=False) for name in names]
    waiting, loading, silence, allowed = (
        loads,
        RunControl(MOST_LOADING_SECONDS),
        RunControl(),
        _patience(control).limit,
    )
    limit = control.limit

    def is_over() -> bool:
        is_any_ready = any(load.status == "finished" for load in loads)
        return silence.elapsed > (min(STRAGGLER_SECONDS, allowed / 4) if is_any_ready else allowed)

    while waiting and not is_over():
        time.sleep(0.05)
        done = [load for load in waiting if load.done()]
        waiting = [load for load in waiting if load not in done]
        for load in done:
            _answer(partial(_require_loaded, load, address), address, control)
        is_running = abandonable(partial(_is_running, client, waiting), is_over) if waiting else False
        if (done or is_running) and not loading.expired:
            silence, control.limit = RunControl(), limit + loading.elapsed
    if loads and not any(load.done() for load in loads):
        raise _timed_out(address)


def _is_running(client: Any, tasks: list[Any]) -> bool:
    with suppress(OSError, KeyError):  # a worker has just gone, or the scheduler has yet to hear of a task
        return any(client.call_stack(tasks).values())
    return False


def _require_loaded(load: Any, address: str) -> None:
    try:
        if load.status != "finished":
            load.result()
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"The Dask cluster at {address} cannot run histopt ({error}). "
            "Install this version of histopt on its scheduler and on every worker."
        ) from error
