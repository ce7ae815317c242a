"""Runs one solver: on a thread of the caller, or as a child process that can be ended at any moment."""

import contextlib
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

from histopt.milp.model import Model
from histopt.milp.solvers.records import Line, Request, SolverResult

_START_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def run_here(model: Model, request: Request, seconds: float, line: Line) -> SolverResult:
    result: SolverResult = importlib.import_module(f"{__package__}.{request.solver}").run(
        model, request, seconds, line
    )
    return result


def run_in_child(model: Model, request: Request, seconds: float, line: Line) -> SolverResult:
    """Passes on the child's reports, and kills it when told to stop."""
    deadline = time.time() + seconds
    command = [sys.executable, "-c", _START_CHILD, *sys.path]
    # In a session of its own the child does not see the terminal's Ctrl-C.
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert child.stdin is not None and child.stdout is not None

    def kill_when_told() -> None:
        while child.poll() is None:
            if line.stop.wait(0.1):
                child.kill()
                return

    threading.Thread(target=kill_when_told, daemon=True).start()
    try:
        pickle.dump((model, request, deadline), child.stdin, pickle.HIGHEST_PROTOCOL)
        child.stdin.flush()
        while True:
            result: SolverResult = pickle.load(child.stdout)
            if result.status != "running":
                return result
            line.report(result)
    except (EOFError, OSError, pickle.UnpicklingError):
        return SolverResult("time" if line.stop.is_set() else "failed")
    finally:
        child.kill()
        child.wait()
        child.stdout.close()
        with contextlib.suppress(OSError):
            child.stdin.close()


def serve() -> None:
    """The child's side: one job from standard input, reports to standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the reports

    def report(result: SolverResult) -> None:
        try:
            pickle.dump(result, reports, pickle.HIGHEST_PROTOCOL)
            reports.flush()
        except OSError:
            os._exit(1)

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    try:
        model, request, deadline = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return
    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        report(run_here(model, request, max(0.0, deadline - time.time()), Line(report)))
    except MemoryError:
        report(SolverResult("failed"))
