"""The waits that a new user meets."""

import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import histopt
from benchmarks.speed.records import PRODUCT, Run
from benchmarks.speed.running import python
from benchmarks.speed.scoring import repeated


def warm_up() -> None:
    """Fills the cache of compiled kernels, so that no other run's time holds a compile."""
    python("-c", "from histopt.api.lifecycle.startup import start_engine; start_engine()")


def startup_rows(seeds: int) -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        case, cache = Path(scratch, "example"), str(Path(scratch, "cache"))
        empty_cache = {"XDG_CACHE_HOME": cache, "NUMBA_CACHE_DIR": cache}
        yield _row("--help", 0.5, repeated(lambda _: _help(), seeds))
        python("-m", "histopt", "example", case)
        yield _row("first compile", 45, [_first_compile(case, empty_cache)])
        yield _row("example", 10, repeated(partial(_example, now_warm=empty_cache), seeds))


def _help() -> Run:
    process = python("-m", "histopt", "--help")
    return Run(process.seconds, fault=process.fault)


def _first_compile(case: Path, empty_cache: dict[str, str]) -> Run:
    """The compile's share of a first solve of the example, which needs every kernel."""
    out = case.with_name("out")
    process = python("-m", "histopt", "solve", case, "--out", out, environment=empty_cache)
    if process.fault:
        return Run(fault=process.fault)
    seconds = histopt.read_plan(out / "plan.json").startup_seconds
    return Run(seconds, fault="" if "Compiling" in process.output else "it compiled without a message")


def _example(seed: int, now_warm: dict[str, str]) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        case, out = Path(scratch, "example"), Path(scratch, "out")
        writing = python("-m", "histopt", "example", case)
        solving = python(
            "-m", "histopt", "solve", case, "--out", out, "--seed", str(seed), environment=now_warm
        )
    return Run(writing.seconds + solving.seconds, fault=writing.fault or solving.fault)


def _row(name: str, allowed: float, runs: Sequence[Run]) -> dict[str, Any]:
    return {
        "case": name,
        "solver": PRODUCT,
        "seeds": len(runs),
        "process_seconds": median(run.seconds for run in runs),
        "allowed_seconds": allowed,
        "fault": next((run.fault for run in runs if run.fault), ""),
    }
