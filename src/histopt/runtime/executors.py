"""Where the many solves of a job run: in the calling thread, on local threads or on a Dask cluster."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from histopt.errors import InputError, NoPlanError
from histopt.runtime import grace
from histopt.runtime.control import Clock, RunControl
from histopt.runtime.interrupts import abandonable, in_time

Result = TypeVar("Result")
CONNECT_SECONDS = 5.0
STRAGGLER_SECONDS = 2.0  # for a silent worker, once others are ready
MOST_LOADING_SECONDS = 300.0  # that the limit leaves out; several times what a compile takes


@dataclass(frozen=True)
class Workers:
    """Tasks carry their own seed and effort, so their results do not depend on who runs them."""

    executor: Executor | None = None  # None runs each task in the calling thread
    count: int = 1
    control: RunControl = field(default_factory=RunControl)  # for the tasks, with any loading left out

    def run(self, tasks: Sequence[Callable[[], Result]], control: RunControl) -> Iterator[Result | None]:
        """The results in the tasks' order; None for a task that a stop cut off."""
        if self.executor is None:
            for task in tasks:
                yield None if control.expired else task()
            return
        if control.cancelled:
            yield from [None] * len(tasks)
            return
        overtime = control.extended(grace.TASK)
        futures = [self.executor.submit(task) for task in tasks]
        try:
            for future in futures:
                while not (future.done() or overtime.expired):
                    wait([future], timeout=0.05)
                yield future.result() if future.done() and not control.cancelled else None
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
    pool = ThreadPoolExecutor(threads, "histopt-task")
    workers = Workers(pool, threads, control.extended(0))
    try:
        yield workers
    finally:
        workers.control.cancel()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str, control: RunControl, prepare: Callable[[], object]) -> Iterator[Workers]:
    """Dask's calls wait without end for a machine that has stalled, so each can be left behind."""
    client = _answer(partial(_connect, address), address, control)
    from distributed import KilledWorker

    try:
        threads = _answer(partial(_threads, client, address), address, control)
        loading = _prepare(client, address, list(threads), prepare, control)
        yield Workers(client.get_executor(pure=False), sum(threads.values()), control.extended(loading))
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
            in_time(RunControl(grace.CLOSING), partial(client.close, timeout=2))


def _patience(control: RunControl) -> RunControl:
    return control.child(max(control.remaining, grace.CLUSTER))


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
) -> float:
    """The seconds for which some worker was seen to load. One that has stalled earns none."""
    loads = [client.submit(prepare, workers=[name], allow_other_workers=True, pure=False) for name in names]
    waiting, seconds, allowed = loads, 0.0, _patience(control).limit
    loading, silence = Clock(MOST_LOADING_SECONDS), Clock()

    def is_over() -> bool:
        is_any_ready = any(load.status == "finished" for load in loads)
        return control.cancelled or silence.elapsed > (
            min(STRAGGLER_SECONDS, allowed / 4) if is_any_ready else allowed
        )

    while waiting and not is_over():
        time.sleep(0.05)
        done = [load for load in waiting if load.done()]
        waiting = [load for load in waiting if load not in done]
        for load in done:
            _answer(partial(_require_loaded, load, address), address, control.extended(seconds))
        is_running = abandonable(partial(_is_running, client, waiting), is_over) if waiting else False
        if (done or is_running) and not loading.expired:
            silence, seconds = Clock(), loading.elapsed
    if loads and not any(load.done() for load in loads):
        raise _timed_out(address)
    return seconds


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
