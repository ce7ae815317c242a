import threading
from contextlib import closing

import pytest

from histopt import read_plan
from histopt.api.lifecycle import checkpoint
from histopt.api.options import Options
from histopt.api.result import result_of
from histopt.io.results.folder import ResultsFolder
from histopt.network.plan import Outcome
from tests.hand_made import make_case, make_plan, make_problem

CASE = make_case([5, 1], [3], fixed=[9, 0])
SOUND, OVERLOADED = make_plan([1, 0], [(0, 0, 0)]), make_plan([0, 1], [(0, 0, 1)])


@pytest.fixture
def keep(tmp_path, monkeypatch):
    """Offers plans one by one, each once the checkpoint has taken up the one before."""
    monkeypatch.setattr(checkpoint, "INTERVAL", 0.01)
    taken = threading.Semaphore(0)

    def audited(problem, outcome):
        taken.release()
        return result_of(CASE, Options(), problem, outcome, seconds=0, startup_seconds=0)

    folder = ResultsFolder(tmp_path / "out", [])

    def offer(*plans):
        with closing(checkpoint.Checkpoint(folder, audited)) as keeper:
            for plan in plans:
                keeper.offer(make_problem(CASE), Outcome(plan, 0, 0, "interrupt"))
                assert taken.acquire(timeout=60)
        return keeper.best()[1].plan

    return offer


def test_a_plan_that_fails_the_audit_does_not_replace_a_sound_one(keep, tmp_path):
    assert keep(SOUND, OVERLOADED) is SOUND
    assert read_plan(tmp_path / "out/checkpoint.json").objective == 12


def test_a_folder_that_fails_does_not_stop_the_solve(keep, tmp_path, caplog):
    (tmp_path / "out").write_text("in the way")
    assert keep(SOUND) is SOUND
    assert "without checkpoints" in caplog.text
