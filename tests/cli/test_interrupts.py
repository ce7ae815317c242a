"""Real signals. How quickly they act is measured by benchmarks/stopping.py."""

import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest

import histopt
from histopt.api import job
from histopt.api.lifecycle import outputs, startup
from histopt.cli.main import run
from histopt.network.settings import Progress
from histopt.runtime import grace
from tests.hand_made import make_case, make_plan, random_case, write_case

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
FLAGS = "--ranges 0.2,0.1 --capacity-budgets 1,2 --gap 0 --time-limit 600 --threads 1 --out out"
# The command, with the engine held up at its first plan, so that no test depends on its being slow.
HELD_COMMAND = """
import time
from histopt.api.lifecycle import checkpoint
from histopt.cli.main import main

offer, checkpoint.INTERVAL = checkpoint.Checkpoint.offer, 0.05
checkpoint.Checkpoint.offer = lambda *arguments: (offer(*arguments), [time.sleep(0.05) for _ in range(9999)])
main()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, hears_ctrl_c):
    monkeypatch.chdir(tmp_path)
    write_case(make_case([5, 5], [3], fixed=[1, 2]), tmp_path / "case")
    assert run(["solve", "case", "--out", "out"]) == 0
    return tmp_path


@contextmanager
def long_solve(folder, *flags):
    """A solve in another process, once it has written a checkpoint."""
    write_case(random_case(0, 10, 40, 4), folder / "large")
    command = [sys.executable, "-c", HELD_COMMAND, "solve", "large", *FLAGS.split()]
    with subprocess.Popen(
        [*command, *flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            while not (folder / "out/checkpoint.json").exists():
                assert child.poll() is None, child.communicate()
                time.sleep(0.05)
            yield child
        finally:
            child.kill()


@pytest.mark.parametrize(("engine", "number"), [("search", signal.SIGINT), ("milp", signal.SIGTERM)])
def test_an_interrupted_solve_writes_its_best_plan(folder, engine, number):
    with long_solve(folder, "--engine", engine) as child:
        so_far = histopt.read_plan("out/checkpoint.json")
        child.send_signal(number)
        printed, errors = child.communicate(timeout=60)
    assert (child.returncode, errors) == (130, "")
    assert "Interrupted" in printed
    plan = histopt.read_plan("out")
    assert plan.stopped_by == "interrupt"
    assert plan.bound <= plan.objective <= so_far.objective
    assert not (folder / "out/checkpoint.json").exists()


def test_a_kill_leaves_earlier_results_and_a_checkpoint_to_start_from(folder):
    before = {path: path.read_bytes() for path in (folder / "out").iterdir()}
    with long_solve(folder, "--engine", "search"):
        pass
    assert {path: path.read_bytes() for path in before} == before
    so_far = histopt.read_plan("out/checkpoint.json")
    options = {**so_far.options, "gap": 0.9}
    assert (
        histopt.solve("large", out="out", start="out/checkpoint.json", **options).objective
        <= so_far.objective
    )
    assert not (folder / "out/checkpoint.json").exists()


@pytest.fixture
def stuck(hang):
    """A step that presses Ctrl-C and then ignores it."""
    return lambda *_: (signal.pthread_kill(threading.main_thread().ident, signal.SIGINT), hang())


def test_ctrl_c_while_compiling_changes_nothing(folder, monkeypatch, stuck, capsys):
    monkeypatch.setattr(startup, "load_engine", stuck)
    assert run(["solve", "case", "--out", "out", "--min-sites", "2"]) == 130
    assert "before there was a plan" in capsys.readouterr().err
    assert histopt.read_plan("out").open_sites == ("A",)


@pytest.mark.parametrize("step", ["measuring", "drawing"])
def test_ctrl_c_after_the_solve_still_writes_the_plan(folder, monkeypatch, stuck, step):
    monkeypatch.setattr(grace, "REPORT", 0)
    if step == "measuring":
        monkeypatch.setattr(job, "measure", stuck)
    else:
        monkeypatch.setattr(outputs, "PRESENTATIONS", {"report.html": stuck})
    assert run(["solve", "case", "--out", "out", "--min-sites", "2"]) == 130
    assert histopt.read_plan("out").open_sites == ("A", "B")
    assert sorted(path.name for path in (folder / "out").iterdir()) == [
        "assignment.csv",
        "plan.json",
        "sites.csv",
    ]


@pytest.mark.parametrize(("is_open", "kept"), [([0, 1], ("B",)), ([0, 0], ("A",))])
def test_ctrl_c_that_escapes_an_engine_keeps_its_last_plan_if_that_is_sound(monkeypatch, is_open, kept):
    def engine(problem, settings, start, watcher):
        watcher(Progress(5, 0, make_plan(is_open, [(0, 0, 1)])))
        raise KeyboardInterrupt

    monkeypatch.setattr(job, "optimise", engine)
    assert run(["solve", "case", "--out", "out"]) == 130
    assert histopt.read_plan("out").open_sites == kept
