import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import histopt
from benchmarks.cases import Recipe
from benchmarks.speed import scoring
from benchmarks.speed.records import PRODUCT, Job, Run
from benchmarks.speed.results import curve_of
from benchmarks.speed.running import audited, run_rival
from benchmarks.speed.suites import SUITES

JOB = Job("a", Path("a"), {"gap": 0.005}, optimum=1000)
NO_PLAN = Run(process_seconds=1, megabytes=100)


def run(seconds, cost=1000, bound=999, megabytes=100, fault=""):
    return Run(seconds, cost, bound, fault, seconds + 1, megabytes)


def verdict(suite, *runs):
    rows = [scoring.row_of(replace(JOB, name=str(name)), PRODUCT, [each]) for name, each in enumerate(runs)]
    return scoring.verdict_of(pd.DataFrame(rows), SUITES[suite].judge)


def test_only_a_short_run_is_repeated():
    assert [each.cost for each in scoring.repeated(lambda seed: run(9, cost=seed), 3)] == [0, 1, 2]
    assert len(scoring.repeated(lambda seed: run(10), 3)) == 1


def test_a_row_holds_medians_and_any_fault():
    row = scoring.row_of(JOB, PRODUCT, [run(1, 1010), run(9, 1001, fault="overload"), Run(2, 1000, 999)])
    assert (row["seconds"], row["process_seconds"], row["fault"]) == (2, 6, "overload")
    assert (row["gap"], row["excess"], row["worst_excess"]) == pytest.approx((2 / 1001, 0.001, 0.01))


@pytest.mark.parametrize(
    ("ours", "highs", "expected"),
    [
        (run(0.5), run(20), ("a 40 times", True)),
        (run(0.5), run(14.9), ("a 29 times", False)),
        (run(0.5), run(60, bound=900), ("a at least 120 times", True)),
        (run(0.5, bound=900), run(20), ("a short of the gap", False)),
        (run(0.5), NO_PLAN, ("a not measured", False)),
    ],
)
def test_the_better_rival_sets_the_ratio(ours, highs, expected):
    runs = {PRODUCT: ours, "HiGHS": highs, "SCIP": run(61, bound=900)}
    table = pd.DataFrame(scoring.row_of(JOB, solver, [each]) for solver, each in runs.items())
    assert scoring.verdict_of(table, SUITES["rivals"].judge) == expected


@pytest.mark.parametrize(
    ("suite", "enough", "short"),
    [
        ("paper", run(10), run(10.1)),
        ("tight", run(5), run(5, bound=900)),
        ("large", run(5, megabytes=2000), run(5, megabytes=2001)),
        ("scaling", run(20), run(40)),
        ("holmberg", run(1), run(1, cost=1001)),
        ("yang", run(30, cost=1001.9), run(30, cost=1002.1)),
        ("avella", run(60, cost=1005.9), run(60, cost=1006.1)),
        ("split", run(9, cost=1000.9), run(9, cost=1001.1)),
        ("threads", run(1.1), run(1.2)),
        ("world", run(59), run(59, bound=900)),
        ("medians-large", run(120, cost=1009), run(120, cost=1009, megabytes=2001)),
        ("families", run(15, bound=998.1), run(15, bound=997.9)),
    ],
)
def test_a_target_is_met_only_by_a_sound_run_that_reaches_it(suite, enough, short):
    assert verdict(suite, run(2), enough).met
    for other in (short, NO_PLAN, replace(enough, fault="overload")):
        assert not verdict(suite, run(2), other).met


def test_a_curve_starts_at_the_first_plan_and_ends_with_the_run():
    trace = [(1, math.inf, 5), (2, 10, 5), (3, 10, 5), (4, 10, 8), (5, 10, 8)]
    assert curve_of(trace) == [(2, 0.5), (4, 0.2), (5, 0.2)]


def test_the_rivals_solve_the_same_model_and_the_audit_can_fail(tmp_path):
    tables = Recipe(4, 6, 2, per_site=3).tables()
    job = Job("a", tables.write(tmp_path / "case"), tables.paper_set).changed(gap=0, time_limit=60)
    histopt.solve(job.path, out=tmp_path / "out", **job.options)
    ours = audited(job, tmp_path / "out")
    for each in (ours, run_rival(job, "HiGHS", 0), run_rival(job, "SCIP", 0)):
        assert not each.fault
        assert (each.cost, each.bound) == pytest.approx((ours.cost, ours.cost), rel=1e-5)
    assert audited(job.changed(ranges=(0.9, 0.8)), tmp_path / "out").fault
    assert "published optimum" in audited(replace(job, optimum=0.9 * ours.cost), tmp_path / "out").fault
