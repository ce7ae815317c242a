"""Ctrl-C and the time limit in each step of robustify. benchmarks/stopping.py measures how soon they act."""

import signal
import threading

import numpy as np
import pytest

from histopt import NoPlanError, read_solution, robustify
from histopt.api.models import explain as robustify_explain
from histopt.api.models import finish as robustify_finish
from histopt.api.models import robustify as api
from histopt.milp.solvers.records import SolverResult
from histopt.robust import answers, branching, observations, optimise
from histopt.robust import protection as models
from histopt.robust.audit import audit
from histopt.robust.model import RobustModel
from histopt.runtime import grace
from histopt.runtime.control import RunControl
from tests.robust.models import KNAPSACK, deviations, draws, observed

# By hand: 2 x <= 10 with 25% on the 2 allows x = 4, and the nominal model x = 5.
SHOP = {"c": [1], "A_ub": [[2]], "b_ub": [10], "maximise": True, "integrality": 1}
DOUBT = deviations(("ub0", "*", "25%"))


def market_split():
    """Has solutions at once, and no proof in hours."""
    weights = np.random.default_rng(0).integers(1, 100, (6, 50))
    return {
        "c": np.append(np.zeros(50), np.ones(12)),
        "A_eq": np.hstack([weights, np.eye(6), -np.eye(6)]),
        "b_eq": weights.sum(axis=1) // 2,
        "integrality": np.arange(62) < 50,
        "bounds": [(0, 1)] * 50 + [(0, None)] * 12,
    }, deviations(("OBJECTIVE", "*", "10%"))


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.fixture
def stop(monkeypatch, hears_ctrl_c):
    """Presses Ctrl-C, or runs out every clock that there is so far."""
    clocks, honest = [], RunControl.__init__
    monkeypatch.setattr(
        RunControl, "__init__", lambda self, *limit: (honest(self, *limit), clocks.append(self))[0]
    )

    def run_out():
        for clock in clocks:
            clock.limit = 0

    return {"interrupt": press_ctrl_c, "time": run_out}


@pytest.mark.parametrize("how", ["interrupt", "time"])
@pytest.mark.parametrize("options", [{}, {"set": "ellipsoid", "omega": 1}], ids=["highs", "scip"])
def test_a_stopped_solver_gives_its_best_solution(options, how, stop, tmp_path, monkeypatch):
    honest, stopped = branching.solve, []

    def watched(model, clock, request, on_progress):
        def watch(news):
            on_progress(news)
            is_ours = threading.current_thread() is threading.main_thread()
            if is_ours and news.values is not None and not stopped:
                stopped.append(stop[how]())

        return honest(model, clock, request, watch)

    monkeypatch.setattr(branching, "solve", watched)
    robustify(*market_split(), out=tmp_path, time_limit=600, **options)
    solution = read_solution(tmp_path)
    assert (solution.status, solution.stopped_by) == ("feasible", how)
    assert solution.bound is None or solution.bound < solution.objective


@pytest.mark.parametrize(("how", "error"), [("interrupt", KeyboardInterrupt), ("time", NoPlanError)])
@pytest.mark.parametrize(
    ("owner", "step", "measured"),
    [
        (api, "adapt", False),
        (RobustModel, "with_sets", False),
        (RobustModel, "with_sets", True),
        (observations.Observations, "sample", True),
        (optimise, "counterpart", False),
        (answers, "audit", False),
    ],
)
def test_a_step_that_watches_no_clock_is_left_behind(
    owner, step, measured, how, error, stop, hang, tmp_path, monkeypatch
):
    honest = getattr(owner, step)

    def slow(subject, *rest):
        if isinstance(subject, RobustModel) and not len(subject.row):  # the nominal model
            return honest(subject, *rest)
        stop[how]()
        return hang()

    monkeypatch.setattr(owner, step, slow)
    monkeypatch.setattr(grace, "AUDIT", 0.05)
    job, options = (
        ((KNAPSACK, observed(draws(0, 99))), {"protection": 0.8}) if measured else ((SHOP, DOUBT), {})
    )
    with pytest.raises(error):
        robustify(*job, out=tmp_path / "out", time_limit=600, **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("how", ["interrupt", "time"])
@pytest.mark.parametrize("last_audit", ["hangs", "fails"])
def test_an_earlier_audited_solution_stands_in_for_the_last(how, last_audit, stop, hang, monkeypatch):
    honest = branching.solve

    def solver(model, clock, request, on_progress=None):
        if threading.current_thread() is not threading.main_thread() or on_progress is None:
            return honest(model, clock, request)
        on_progress(SolverResult("running", np.array([3.0]), 4.5))
        if last_audit == "hangs":
            monkeypatch.setattr(answers, "audit", lambda of, values: hang() if of.sets else audit(of, values))
        stop[how]()
        return SolverResult("time", np.array([4.0 if last_audit == "hangs" else 5.0]), 4.5)

    monkeypatch.setattr(branching, "solve", solver)
    monkeypatch.setattr(grace, "AUDIT", 0.05)
    solution = robustify(SHOP, DOUBT, time_limit=600)
    assert (solution.objective, solution.stopped_by) == (3, how)


def test_ctrl_c_while_the_files_are_made_still_writes_the_values(stop, tmp_path, monkeypatch):
    robustify(SHOP, deviations(("ub0", "*", "100%")), out=tmp_path)
    monkeypatch.setattr(robustify_finish, "SECONDS_PER_ROW", 1e6)  # as if the model were huge
    monkeypatch.setattr(
        robustify_finish, "solution_files", lambda _: press_ctrl_c() or threading.Event().wait(60)
    )
    returned, saved = robustify(SHOP, DOUBT, out=tmp_path), read_solution(tmp_path)
    assert (saved.stopped_by, saved.objective, saved.values.to_dict()) == ("interrupt", 4, {"x0": 4})
    assert (len(saved.rows), len(returned.rows)) == (0, 1)
    assert robustify_finish.BRIEF in saved.notes
    assert [path.name for path in tmp_path.iterdir()] == ["solution.json"]  # no table of the earlier run


@pytest.mark.parametrize(("limit", "rows"), [(None, 1), (600, 0)])
def test_only_a_limit_that_was_given_leaves_the_rows_out(limit, rows, tmp_path, monkeypatch):
    monkeypatch.setattr(robustify_finish, "SECONDS_PER_ROW", 1e6)
    robustify(SHOP, DOUBT, out=tmp_path, time_limit=limit)
    assert len(read_solution(tmp_path).rows) == rows


def test_a_late_explanation_draws_less_and_says_so(monkeypatch):
    monkeypatch.setattr(observations, "_CELLS_AT_ONCE", 50)
    monkeypatch.setattr(grace, "AFTER_LIMIT", -1e6)
    solution = robustify(SHOP, DOUBT, time_limit=600)
    assert solution.protection.basis.startswith("50 simulated draws")
    assert (solution.nominal_objective, solution.protection.nominal_solution) == (5, None)
    assert robustify_explain.NOT_STRESSED in solution.notes


def test_a_search_for_the_sets_that_the_clock_cut_short_says_so(stop, monkeypatch):
    honest = models.SizeSearch.tune
    monkeypatch.setattr(
        models.SizeSearch, "tune", lambda *first, **rest: (honest(*first, **rest), stop["time"]())
    )
    solution = robustify(KNAPSACK, observed(draws(0, 200)), protection=0.8, time_limit=600)
    assert solution.stopped_by == "time"
    assert any("cut the search for the sets short" in note for note in solution.notes)
