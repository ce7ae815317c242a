"""A time limit that the user gives also holds in the steps that watch no clock."""

import pandas as pd
import pytest

import histopt
from benchmarks.generated_demand import generated_case
from histopt.api import job
from histopt.api.lifecycle import deadline, outputs
from histopt.runtime import grace
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import in_time
from tests.hand_made import make_case
from tests.robust.models import deviations

TABLE = deviations(("room", "x", 0.1))


@pytest.fixture
def stall(monkeypatch, hang):
    """The time is up as the named activity begins, and its work hangs until the test is over."""
    honest = deadline.Deadline.within
    monkeypatch.setattr(grace, "LEAST_STEP", 0.1)

    def stall(start):
        def within(self, activity, work):
            if activity.startswith(start):
                self.control.limit, work = 0, hang
            return honest(self, activity, work)

        monkeypatch.setattr(deadline.Deadline, "within", within)

    return stall


@pytest.fixture
def shop(tmp_path):
    (tmp_path / "shop.lp").write_text("Maximize\n x\nSubject To\n room: x <= 4\nEnd\n")
    return tmp_path / "shop.lp"


def test_reading_a_case_ends_at_the_limit(stall):
    stall("reading")
    with pytest.raises(histopt.NoPlanError, match=r"while reading the case.*--time-limit"):
        histopt.solve("case", time_limit=600)


def test_reading_a_model_ends_at_the_limit(stall, shop):
    stall("reading")
    with pytest.raises(histopt.NoPlanError, match=r"while reading .*shop\.lp"):
        histopt.robustify(shop, TABLE, time_limit=600)


def test_writing_a_model_ends_at_the_limit_and_keeps_the_earlier_file(stall, tmp_path):
    stall("making")
    earlier = tmp_path / "model.lp"
    earlier.write_text("earlier")
    with pytest.raises(histopt.NoPlanError, match=r"while making .*model\.lp"):
        histopt.solve(make_case([5], [1]), write=earlier, time_limit=600)
    assert earlier.read_text() == "earlier"


def test_a_model_that_comes_too_late_does_not_cost_the_plan(stall, tmp_path):
    stall("making")
    options = {"histogram": pd.DataFrame({"low": [0], "high": [0.1], "frequency": [1]}), "rule": "formula"}
    result = histopt.solve(
        make_case([5], [1]), out=tmp_path, write=tmp_path / "m.lp", time_limit=600, **options
    )
    assert result.notes[-1].startswith("The model was not saved.")
    assert histopt.read_plan(tmp_path).objective == result.objective


def test_the_default_limit_cuts_no_file_short(monkeypatch, shop, tmp_path):
    monkeypatch.setattr(
        deadline, "in_time", lambda clock, work: in_time(RunControl(0), work)
    )  # every step is late
    histopt.robustify(shop, TABLE, write=tmp_path / "counterpart.lp")
    assert "room" in (tmp_path / "counterpart.lp").read_text()


@pytest.mark.parametrize("command", [histopt.solve, histopt.frontier])
def test_forecasting_ends_at_the_limit(stall, command):
    stall("forecasting")
    with pytest.raises(histopt.NoPlanError, match="while forecasting"):
        command(generated_case(0, 0, 3, 5, 40)[0], time_limit=600)


def test_measuring_that_comes_too_late_does_not_cost_the_plan(monkeypatch, hang, tmp_path):
    monkeypatch.setattr(job, "measure", hang)
    monkeypatch.setattr(deadline.Deadline, "seconds_left", lambda *_: 0.05)
    result = histopt.solve(make_case([5], [1]), out=tmp_path, time_limit=600)
    assert result.notes == (job.NOT_MEASURED,)
    assert histopt.read_plan(tmp_path).objective == 1


@pytest.mark.parametrize("limit", [None, 600])
def test_only_a_limit_that_was_given_leaves_a_huge_workbook_out(limit, monkeypatch, tmp_path):
    monkeypatch.setattr(outputs, "WORKBOOK_SECONDS", 1e6)
    histopt.solve(make_case([5], [1]), out=tmp_path, time_limit=limit)
    assert (tmp_path / "plan.xlsx").exists() == (limit is None)
    assert histopt.read_plan(tmp_path).notes == (() if limit is None else (outputs.NO_WORKBOOK,))
    assert (tmp_path / "report.html").exists()
