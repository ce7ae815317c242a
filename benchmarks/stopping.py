"""How long each command takes to end after Ctrl-C, and how far it runs past --time-limit.

The inputs are generated, and large enough that every step takes seconds.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.cases import Recipe
from benchmarks.generated_demand import generated_case
from histopt.io.adapters import adapt
from histopt.io.models import model_bytes

MOMENTS = (0.5, 2.0, 5.0, 12.0, 30.0)
LIMITS = (5.0, 12.0, 30.0)
RANGES = "--ranges 0.10,0.08 --capacity-budgets 2,3 --cost-budgets 1125,1125 --gap 0"


def planned(*size: int) -> Callable[[Path], object]:
    return lambda folder: Recipe(*size).tables().write(folder / "case")


def with_history(sites: int, customers: int, days: int) -> Callable[[Path], object]:
    def write(folder: Path) -> None:
        case, _ = generated_case(1, 0.3, sites, customers, days)
        assert case.history is not None
        network, dates = case.network, pd.date_range("2020-01-01", periods=days, name="date")
        names = pd.Index(network.sites, name="site")
        tables = {
            "sites": pd.DataFrame({"capacity": network.capacity, "fixed_cost": network.fixed_cost}, names),
            "costs": pd.DataFrame(network.unit_cost[0], names, network.customers),
            "history": pd.DataFrame(case.history.values, dates, network.customers),
        }
        (folder / "case").mkdir()
        for name, table in tables.items():
            table.round(2).to_csv(folder / f"case/{name}.csv")

    return write


def packing(rows: int, each: int, dates: int = 0) -> Callable[[Path], object]:
    """An integer model in which all coefficients are uncertain: by 5%, or as seen on so many dates."""

    def write(folder: Path) -> None:
        generator, width = np.random.default_rng(0), rows // 10
        columns = generator.integers(width, size=(rows, each)) + width * np.arange(each)
        shape, starts = (rows, width * each), np.arange(rows + 1) * each
        matrix = sparse.csr_array((generator.uniform(4, 6, columns.size), columns.ravel(), starts), shape)
        arrays = {"c": -generator.random(shape[1]), "A_ub": matrix, "b_ub": np.full(rows, 4 * each)}
        model = adapt(arrays | {"bounds": (0, 1), "integrality": 1})
        (folder / "model.mps").write_bytes(model_bytes(model, "model.mps"))
        table = pd.DataFrame({"row": ["*"], "column": "*", "deviation": "5%"})
        if dates:
            table = pd.MultiIndex.from_product([model.row_names, range(dates)], names=["row", "date"])
            table = table.to_frame().assign(column="*", value=generator.normal(5, 0.3, len(table)).round(2))
        table.to_csv(folder / "table.csv", index=False)

    return write


MODEL = "robustify model.mps --uncertainty table.csv"
JOBS = {
    "search": (planned(200, 1000, 30, 8), f"solve case {RANGES} --engine search"),
    "compact": (planned(75, 150, 30, 6), f"solve case {RANGES} --engine milp"),
    "cones": (planned(16, 50, 10, 5), "solve case --set ellipsoid --ranges 0.1 --omega 1 --gap 0"),
    "long-plan": (planned(10, 5000, 52, 1500), f"solve case {RANGES}"),
    "calibration": (with_history(40, 300, 1000), "solve case --periods 12"),
    "long-history": (with_history(50, 2000, 1000), "solve case"),
    "frontier": (with_history(50, 2000, 1000), "frontier case"),
    "backtest": (with_history(50, 2000, 1000), "backtest case"),
    "model": (packing(10_000, 100), MODEL),
    "model-cones": (packing(2_000, 20), f"{MODEL} --set ellipsoid --omega 1"),
    "model-observed": (packing(5_000, 20, dates=200), f"{MODEL} --protection 0.9"),
}


def run(folder: Path, words: str, limit: float, interrupt_after: float | None = None) -> str:
    """The seconds from the signal or the limit to the end, the exit code, and a star for a written result."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "histopt", *words.split(), "--out", out, "--time-limit", str(limit)]
        due = time.perf_counter() + (interrupt_after or limit)
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            code = child.wait(interrupt_after)
        except subprocess.TimeoutExpired:
            child.send_signal(signal.SIGINT)
            code = child.wait()
        return f"{time.perf_counter() - due:+.1f} s, {code}{'*' * any(Path(out).glob('*.json'))}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS), help=f"of {', '.join(JOBS)}")
    parser.add_argument("--moments", nargs="*", type=float, default=MOMENTS, help="when to press Ctrl-C")
    parser.add_argument("--limits", nargs="*", type=float, default=LIMITS, help="the time limits to try")
    given = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # or children of a background job ignore it
    headings = [
        "",
        *(f"Ctrl-C {moment:g} s" for moment in given.moments),
        *(f"limit {limit:g} s" for limit in given.limits),
    ]
    print("".join(f"{heading:16}" for heading in headings))
    for name in given.jobs:
        write, words = JOBS[name]
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder))
            cells = [run(Path(folder), words, 600, moment) for moment in given.moments]
            cells += [run(Path(folder), words, limit) for limit in given.limits]
        print("".join(f"{cell:16}" for cell in (name, *cells)), flush=True)


if __name__ == "__main__":
    main()
