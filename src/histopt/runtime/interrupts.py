"""Keeps Ctrl-C out of the steps that must not stop half-way, and lets it into those that would ignore it."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

from histopt.runtime.control import RunControl

Answer = TypeVar("Answer")


@contextmanager
def held_signals(resend: bool = True) -> Iterator[list[int]]:
    """Finish the block despite a Ctrl-C or a request to terminate. The list shows those that came."""
    caught: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield caught  # signals only ever reach the main thread
        return
    numbers = [
        number
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) not in (None, signal.SIG_IGN)
    ]
    before = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        # A signal that would have ended the process is never swallowed.
        for received in caught[:1]:
            if resend or before[signal.Signals(received)] == signal.SIG_DFL:
                signal.raise_signal(received)


def abandonable(work: Callable[[], Answer], give_up: Callable[[], object] = bool) -> Answer | None:
    """Do the work on another thread, which is left behind on Ctrl-C or once `give_up()` is true."""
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
    """For work that watches no clock. It is left behind, with a TimeoutError, once the clock has run out."""
    done = abandonable(lambda: [work()], lambda: control.expired)
    if done is None:
        raise TimeoutError
    return done[0]
