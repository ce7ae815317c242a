"""A queue of runs, which a child process does one by one.

The child starts before there is a run for it, so it has loaded the libraries, and has compiled the engine,
while the user is still choosing. After a stop, a crash or a long run another takes its place.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, cast

from histopt.app.runs import LOG, OUTCOME, Run, write_json
from histopt.errors import InputError
from histopt.runtime.control import Clock

PATIENCE = 30.0  # seconds for a run that was stopped to write what it has
MOST_POINTS = 400


class _Child:
    """It reads a line for each run, and takes the end of its input as the order to stop."""

    def __init__(self, solves: bool) -> None:
        command = [sys.executable, "-P", "-m", "histopt.app.worker", *["--engine"] * solves]
        # In a session of its own it does not hear the terminal's Ctrl-C, and can be killed with its helpers.
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self._input, self._output = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)

    def events(self) -> Iterator[Any]:
        for line in self._output:
            with suppress(ValueError):  # a library printed it while it was imported
                yield json.loads(line)

    def begin(self, run: Run) -> None:
        order = [run.study.root, run.study.folder, run.folder, run.command, run.kind, run.scenario, run.stamp]
        with suppress(OSError):
            self._input.write(json.dumps(order, default=str).encode() + b"\n")
            self._input.flush()

    def ask_to_stop(self) -> None:
        with suppress(OSError):
            self._input.close()

    def kill(self) -> None:
        with suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            elif self.process.returncode is None:
                os.killpg(self.process.pid, signal.SIGKILL)

    def end(self) -> int:
        self.ask_to_stop()
        self.kill()
        self._output.close()
        return self.process.wait()


class Lane:
    def __init__(self, solves: bool) -> None:
        self.engine = "loading"  # or "compiling", or "ready"
        self._solves = solves
        self._changed = threading.Condition()
        self._waiting: list[Run] = []
        self._running: Run | None = None
        self._child: _Child | None = None
        self._clock, self._points = Clock(), list[list[float | None]]()
        self._is_stopping = self._is_closed = False
        self._thread = threading.Thread(target=self._serve, name="histopt-lane", daemon=True)
        self._thread.start()

    def add(self, run: Run) -> None:
        with self._changed:
            self._waiting.append(run)
            self._changed.notify()

    def runs(self) -> list[Run]:
        with self._changed:
            return [*filter(None, [self._running]), *self._waiting]

    def progress(self, run: Run) -> dict[str, Any] | None:
        """None unless it waits or runs. A point is the seconds, and the two numbers that the job reported."""
        with self._changed:
            if run == self._running:
                state = "stopping" if self._is_stopping else "running"
                return {"state": state, "seconds": self._clock.elapsed, "points": list(self._points)}
            if run in self._waiting:
                return {"state": "waiting", "ahead": self.runs().index(run), "engine": self.engine}
            return None

    def stop(self, run: Run) -> None:
        """A solve gets time to write its best plan, unless it is stopped twice."""
        with self._changed:
            if run in self._waiting:
                self._waiting.remove(run)
                _conclude(run, "stopped", "It was stopped before it began.")
            elif run == self._running and self._child is not None:
                self._child.ask_to_stop()
                timer = threading.Timer(PATIENCE * (self._solves and not self._is_stopping), self._child.kill)
                timer.daemon, self._is_stopping = True, True
                timer.start()

    def close(self) -> None:
        """The runs that wait are left as they are, for the next start."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()
            if self._running is not None and not self._is_stopping:
                self.stop(self._running)
            elif self._running is None and self._child is not None:
                self._child.kill()
        self._thread.join(PATIENCE + 1)

    def _serve(self) -> None:
        child = self._ready_child()
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_closed)
                if self._is_closed:
                    break
            if child.process.poll() is not None:  # it died while it waited, which is no fault of the run
                child.end()
                child = self._ready_child()
            if (run := self._next(child)) and not self._follow(run, child) and not self._is_closed:
                child = self._ready_child()
        child.end()

    def _ready_child(self) -> _Child:
        with self._changed:
            self._child = child = _Child(self._solves)
            self.engine = "loading"
            if self._is_closed:
                child.kill()
        for event in child.events():
            self.engine = event
            if event == "ready":
                break
        return child

    def _next(self, child: _Child) -> Run | None:
        with self._changed:
            while self._waiting and not self._is_closed:
                run = self._waiting.pop(0)
                # Whoever makes the log has the run, should two apps serve one folder.
                with suppress(OSError, InputError):
                    run.path(LOG).touch(exist_ok=not self._solves)
                    self._running, self._clock, self._points, self._is_stopping = run, Clock(), [], False
                    child.begin(run)
                    return run
        return None

    def _follow(self, run: Run, child: _Child) -> bool:
        """Whether the child can take another run."""
        for event in child.events():
            with self._changed:
                if event == "ready":
                    if self._is_stopping:
                        break
                    self._running = None
                    return True
                kept = self._points[::2] if len(self._points) >= MOST_POINTS else self._points
                self._points = [*kept, [self._clock.elapsed, *event]]
        code = child.end()
        if self._is_stopping:
            _conclude(run, "stopped", "It was stopped before it had written a result.")
        else:
            cause = (
                f"was killed by signal {-code}, as happens when memory runs out" if code < 0 else "crashed"
            )
            _conclude(run, "crashed", f"Its process {cause}. Nothing else was harmed.")
        with self._changed:
            self._running = None
        return False


def _conclude(run: Run, state: str, text: str) -> None:
    """Unless the run has said for itself how it ended."""
    with suppress(InputError):
        if (run.outcome() or {}).get("stamp") != run.stamp:
            write_json(run.folder, OUTCOME, {"stamp": run.stamp, "state": state, "messages": [text]})
