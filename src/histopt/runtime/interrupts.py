"""Turns Ctrl-C into a cancel, and leaves behind the steps that would not notice one."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from types import FrameType
from typing import Any, TypeVar

from histopt.errors import InfeasibleError, NoPlanError
from histopt.runtime import grace
from histopt.runtime.control import Listener, RunControl

Answer = TypeVar("Answer")
Handler = Callable[[int, FrameType | None], object]


class JobControl(RunControl):
    """The control of one call of a public function, below the caller's own."""

    def __init__(self, given: RunControl | None = None, progress: Listener | None = None) -> None:
        given = given or RunControl()
        super().__init__(given.remaining, self._tell)
        self._parent, self._listeners = given, [each for each in (progress, given.progress) if each]
        self.has_reported = self._was_pressed = False

    def _tell(self, reached: float, aim: float) -> None:
        self.has_reported = True
        with self.catching():
            for listener in self._listeners:
                listener(reached, aim)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A KeyboardInterrupt in the block cancels the job."""
        try:
            yield
        except KeyboardInterrupt:
            if time.perf_counter() > self._cancelled_at + grace.INSISTING:
                raise
            self._was_pressed = True
            self.cancel()

    def pass_on_ctrl_c(self) -> None:
        """For a job that has no result to tell of it."""
        if self._was_pressed:
            raise KeyboardInterrupt from None

    @contextmanager
    def running(self) -> Iterator["JobControl"]:
        """The whole job. Whatever it has left behind is stopped, and reports no more, once it ends."""

        def cancelling(before: Any) -> Any:
            return self.catching()(before) if callable(before) else before

        try:
            with _handling(cancelling):
                yield self
        except (TimeoutError, NoPlanError, InfeasibleError):
            self.pass_on_ctrl_c()
            if not self.cancelled:
                raise
            raise NoPlanError("The job was cancelled before it had a result.", kind="cancelled") from None
        finally:
            self._listeners = []
            self.cancel()


@contextmanager
def _handling(replacement: Callable[[Any], Handler]) -> Iterator[None]:
    """Replace the handlers of Ctrl-C and of a request to terminate. Signals only reach the main thread."""
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}
    before = {number: handler for number, handler in before.items() if handler not in (None, signal.SIG_IGN)}
    try:
        for number, handler in before.items():
            signal.signal(number, replacement(handler))
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def held_signals() -> Iterator[None]:
    """Finish the block before a Ctrl-C or a request to terminate takes effect."""
    caught: list[int] = []
    try:
        with _handling(lambda _: lambda number, _: caught.append(number)):
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


def abandonable(work: Callable[[], Answer], give_up: Callable[[], object]) -> Answer | None:
    """Do the work on another thread, which is left behind once `give_up()` is true."""
    answer: Future[Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(work())
        except BaseException as error:
            answer.set_exception(error)

    if not give_up():
        threading.Thread(target=run, name="histopt-work", daemon=True).start()
    while not (answer.done() or give_up()):
        wait([answer], timeout=0.05)
    return answer.result() if answer.done() else None


def in_time(control: RunControl, work: Callable[[], Answer]) -> Answer:
    """For work that watches no clock. It is left behind, with a TimeoutError, once the control expires."""
    done = abandonable(lambda: [work()], lambda: control.expired)
    if done is None:
        raise TimeoutError
    return done[0]


def until_cancelled(control: RunControl, work: Callable[[], Answer]) -> Answer:
    """As `in_time`, for work that the time limit does not bind."""
    return in_time(control.child(math.inf), work)
