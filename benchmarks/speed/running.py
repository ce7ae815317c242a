"""Single runs of the product and of a rival, each audited afterwards."""

import json
import math
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import histopt
from benchmarks.speed import rival
from benchmarks.speed.records import Job, Point, Run
from histopt.api.options import Options
from histopt.errors import HistoptError, NoPlanError
from histopt.io.results.matching import plan_of, read_any_plan
from histopt.network.audit import audit

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Process:
    code: int
    seconds: float
    megabytes: float
    output: str

    @property
    def fault(self) -> str:
        return f"exit {self.code}: {self.output.strip()[-200:]}" if self.code else ""


def python(*arguments: str | Path, environment: Mapping[str, str] | None = None) -> Process:
    command = [sys.executable, "-m", "benchmarks.speed.stopwatch", sys.executable, *arguments]
    variables = {**os.environ, **(environment or {})}
    done = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True, check=True)
    code, seconds, megabytes = done.stdout.split()
    return Process(int(code), float(seconds), float(megabytes), done.stderr)


def run_command(job: Job, seed: int) -> Run:
    arguments = [*job.case.origin.arguments, *Options.of(**job.options, seed=seed).arguments()]
    with tempfile.TemporaryDirectory() as scratch:
        out, trace = Path(scratch, "out"), Path(scratch, "trace.json")
        process = python("-m", "benchmarks.speed.traced", trace, "solve", *arguments, "--out", out)
        if process.code == 0:
            run = audited(job, out, json.loads(trace.read_text()))
        else:
            run = Run(fault="" if process.code == NoPlanError.exit_code else process.fault)
    return replace(run, process_seconds=process.seconds, megabytes=process.megabytes)


def run_library(job: Job, seed: int) -> Run:
    """For the further seeds of runs so short that Python's start would take most of the time."""
    with tempfile.TemporaryDirectory() as out:
        try:
            histopt.solve(job.case, out=out, seed=seed, **job.options)
        except HistoptError as error:
            return Run(fault="" if isinstance(error, NoPlanError) else str(error))
        return audited(job, Path(out))


def audited(job: Job, out: Path, trace: Sequence[Point] = ()) -> Run:
    """Checks the written plan against the job's own files, set and published optimum."""
    named = read_any_plan(out / "plan.json")
    saved, checked = named.saved, audit(job.problem, plan_of(named, job.problem))
    assert saved is not None
    faults = list(checked.faults)
    if not math.isclose(saved.objective, checked.objective, rel_tol=1e-7):
        faults.append(f"the plan costs {checked.objective}, not {saved.objective}")
    if saved.bound > job.optimum * (1 + 1e-6):
        faults.append(f"the bound {saved.bound} is above the published optimum")
    # The last report of progress comes as the solve ends, which puts them all on the solver's clock.
    points = [(saved.seconds - trace[-1][0] + moment, cost, bound) for moment, cost, bound in trace]
    last = (saved.seconds, checked.objective, saved.bound)
    return Run(*last, fault=faults[0] if faults else "", trace=(*points, last))


def run_rival(job: Job, solver: str, seed: int) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, rival.ASKED).write_bytes(pickle.dumps((replace(job), solver.lower(), seed)))
        process = python("-m", rival.__name__, scratch)
        run, plan = Run(fault=process.fault), None
        if process.code == 0:
            run, plan = pickle.loads(Path(scratch, rival.ANSWERED).read_bytes())
    if plan is not None:
        checked = audit(job.problem, plan)
        run = replace(run, cost=checked.objective, fault=run.fault or "".join(checked.faults[:1]))
    return replace(run, process_seconds=process.seconds, megabytes=process.megabytes)
