"""Measures the speed of histopt, beside HiGHS and SCIP on the same files and cores.

"seconds" runs from the case being read to the plan being found, and "process_seconds" is the whole command.
A run under 10 s is repeated with further seeds, and the medians are shown. Each plan is audited again.
HiGHS is offered every core; SCIP's search uses one. The exit code is 1 if a suite fails its test.
"""

import argparse
import itertools
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.speed import results, running, scoring
from benchmarks.speed.records import PRODUCT, Job, Run
from benchmarks.speed.startup import startup_rows, warm_up
from benchmarks.speed.suites import SUITES, Folders, Suite

SEEDS, RIVAL_LIMIT, QUICK_LIMIT = 3, 60.0, 5.0


def parse_arguments() -> argparse.Namespace:
    lines = [
        f"  {name:14}{suite.longest(SEEDS, RIVAL_LIMIT) / 60:5.1f}  {suite.target}"
        for name, suite in SUITES.items()
    ]
    heading = "suites, with their minutes if every run goes on to its default limit:"
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.speed",
        description=__doc__,
        epilog="\n".join([heading, *lines]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds benchmarks/: see docs/reference/paper.md")
    add("--quick", action="store_true", help=f"a few cases, one seed, limits of {QUICK_LIMIT:g} s: a minute")
    add("--only", nargs="+", choices=SUITES, metavar="SUITE", help="run these suites alone")
    add("--out", type=Path, metavar="DIR", help="for the rows and gaps.html (build/speed, or build/quick)")
    add("--seeds", type=int, default=SEEDS, metavar="N", help=f"for a short run ({SEEDS})")
    add("--rival-limit", type=float, default=RIVAL_LIMIT, metavar="S", help=f"in seconds ({RIVAL_LIMIT:g})")
    given = parser.parse_args()
    if not (given.data / "benchmarks").is_dir():
        parser.error(
            f"{given.data} holds no folder named benchmarks; docs/reference/paper.md shows the layout"
        )
    if given.seeds < 1 or not given.rival_limit > 0:
        parser.error("--seeds and --rival-limit must be above 0")
    if given.quick:
        given.seeds, given.rival_limit = 1, min(given.rival_limit, QUICK_LIMIT)
    given.out = given.out or Path("build/quick" if given.quick else "build/speed")
    return given


def runs_of(
    suite: Suite, folders: Folders, given: argparse.Namespace
) -> Iterator[tuple[Job, str, list[Run]]]:
    jobs, rivals = suite.jobs(folders), suite.rivals
    if given.quick:
        limit = min(suite.limit, QUICK_LIMIT)
        jobs = (job.changed(time_limit=limit) for job in itertools.islice(jobs, suite.quick or None))
        rivals = rivals if suite is SUITES["rivals"] else ()  # elsewhere they do not decide the verdict
    for job in jobs:
        yield job, PRODUCT, scoring.repeated(partial(_run_product, job, suite.library), given.seeds)
        for solver in rivals:
            run = partial(running.run_rival, job.changed(time_limit=given.rival_limit), solver)
            yield job, solver, scoring.repeated(run, given.seeds)


def _run_product(job: Job, library: bool, seed: int) -> Run:
    return (running.run_library if library and seed > 0 else running.run_command)(job, seed)


def run_suite(name: str, folders: Folders, given: argparse.Namespace) -> bool:
    suite, curves = SUITES[name], {}
    rows = list(startup_rows(given.seeds)) if name == "startup" else []
    for job, solver, runs in runs_of(suite, folders, given):
        rows.append(scoring.row_of(job, solver, runs))
        curves[f"{job.name}, {solver}"] = results.curve_of(runs[0].trace)
        if sys.stderr.isatty():
            print(f"{job.name}, {solver}: {rows[-1]['seconds']:.2f} s", file=sys.stderr)
    table = pd.DataFrame(rows)
    measured, met = scoring.verdict_of(table, suite.judge)
    scope = " on the quick subset" if given.quick else ""
    closing = f"{name}: {suite.target} / {measured} / {'met' if met else 'missed'}{scope}"
    print(f"\n{results.shown(table)}\n{closing}", flush=True)
    results.save(given.out, name, table, closing, curves)
    return bool(met)


def main() -> None:
    given = parse_arguments()
    names = given.only or [name for name, suite in SUITES.items() if suite.quick or not given.quick]
    given.out.mkdir(parents=True, exist_ok=True)
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        folders = Folders(given.data.resolve() / "benchmarks", Path(scratch))
        verdicts = [run_suite(name, folders, given) for name in names]
    print(f"\nThe rows, summary.txt and gaps.html are in {given.out}.")
    raise SystemExit(int(not all(verdicts)))


if __name__ == "__main__":
    main()
