"""A caller stops a job from another thread, and gets what there is."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import histopt
from benchmarks.generated_demand import generated_case
from histopt.api import evaluate, history
from histopt.cli.main import run
from histopt.runtime import grace
from tests.api.models.test_robustify_stopping import DOUBT, SHOP, market_split
from tests.hand_made import make_case, random_case, write_case

CASE, _ = generated_case(2, 0.3, sites=5, customers=12, dates=120)
ENDLESS = {"ranges": "0.2,0.1", "capacity_budgets": "1,2", "gap": 0, "time_limit": 600}


def cancelled_at_first_news(job, *arguments, **options):
    """The job runs on another thread, and is held at its first result until this one has cancelled it."""
    heard, cancelled = threading.Event(), threading.Event()

    def hold(reached, _):
        if reached < float("inf"):
            heard.set()
            cancelled.wait(60)

    control = histopt.RunControl(progress=hold)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job, *arguments, control=control, **options)
        assert heard.wait(120)
        control.cancel()
        cancelled.set()
        return running.result(60)


@pytest.mark.parametrize(
    "options", [ENDLESS, ENDLESS | {"engine": "milp"}, {}], ids=["search", "milp", "measured"]
)
def test_a_cancelled_solve_writes_its_best_plan(options, tmp_path):
    case = random_case(0, 10, 40, 4) if options else CASE
    result = cancelled_at_first_news(histopt.solve, case, out=tmp_path, **options)
    saved = histopt.read_plan(tmp_path)
    assert (result.stopped_by, saved.stopped_by, saved.objective) == (
        "interrupt",
        "interrupt",
        result.objective,
    )
    assert result.bound <= result.objective


def test_a_cancelled_robustify_gives_its_best_solution():
    solution = cancelled_at_first_news(histopt.robustify, *market_split(), time_limit=600)
    assert (solution.status, solution.stopped_by) == ("feasible", "interrupt")


def test_cancelled_studies_give_what_was_done():
    traced = cancelled_at_first_news(histopt.frontier, CASE)
    assert (traced.interrupted, len(traced.points)) == (True, 2)
    tested = cancelled_at_first_news(histopt.backtest, CASE, origins=3)
    assert (tested.interrupted, len(tested.origins)) == (True, 1)


def test_robustify_reports_the_robust_model_and_not_the_nominal():
    heard = []
    histopt.robustify(SHOP, DOUBT, progress=lambda best, bound: heard.append((best, bound)))
    assert heard[-1] == (4, 4)
    assert max(best for best, _ in heard) == 4


@pytest.mark.parametrize("job", [histopt.solve, histopt.histogram, histopt.frontier, histopt.backtest])
def test_a_cancel_before_any_result_is_an_error_and_writes_nothing(job, tmp_path):
    control = histopt.RunControl()
    control.cancel()
    with pytest.raises(histopt.NoPlanError, match="cancelled before"):
        job(CASE, control=control, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_control_brings_its_own_limit():
    assert histopt.robustify(*market_split(), control=histopt.RunControl(time_limit=1)).stopped_by == "time"


def test_a_job_leaves_the_control_and_the_signals_as_they_were(hears_ctrl_c):
    control = histopt.RunControl()
    assert [histopt.solve(make_case([5], [1]), control=control).stopped_by for _ in "12"] == ["gap", "gap"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("words", "owner", "step"),
    [
        (["evaluate", "case", "plan.csv"], evaluate, "evaluate_plan"),
        (["histogram", "case"], history, "describe_spread"),
    ],
)
def test_the_jobs_that_solve_nothing_keep_to_a_limit(words, owner, step, hang, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    write_case(make_case([5], [1]), tmp_path / "case")
    histopt.solve("case").assignment.to_csv("plan.csv", index=False)
    monkeypatch.setattr(owner, step, hang)
    monkeypatch.setattr(grace, "LEAST_STEP", 0.5)
    assert run([*words, "--time-limit", "0.1"]) == 4
    assert "The time ran out while" in capsys.readouterr().err
