"""Robust counterparts of general models.

python -m benchmarks.counterparts rsome DATA     equal optima, and the time to build beside RSOME's
python -m benchmarks.counterparts million        time and memory for a million uncertain coefficients
python -m benchmarks.counterparts cuts DATA      cutting planes beside the counterpart
python -m benchmarks.counterparts protection     promised beside delivered, on data of a known law
python -m benchmarks.counterparts rules [ONLY]   affine rules beside RSOME's, in processor seconds
python -m benchmarks.counterparts methods        affine rules by each method of solving
python -m benchmarks.counterparts recourse       exact recourse
"""

import argparse
import math
import os
import re
import resource
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from histopt.api.models.robustify import robustify
from histopt.io.adapters import adapt
from histopt.io.models import read_model
from histopt.io.models.parameters import read_tables
from histopt.io.models.uncertainty import read_uncertainty
from histopt.io.tables import TableOptions
from histopt.milp.solvers.records import Request
from histopt.milp.solvers.run import solve
from histopt.robust.model import certain, robust_model
from histopt.robust.optimise import by_counterpart, by_cuts, optimise
from histopt.robust.reductions.counterpart import counterpart
from histopt.robust.reductions.cuts import suits_cuts
from histopt.robust.reductions.rules import affine_rules
from histopt.robust.reductions.sifting import by_sifting
from histopt.runtime.control import RunControl
from histopt.uncertainty.sets.catalogue import make_set
from tests.robust.adaptive_models import budgeted, multirange, production, stores
from tests.robust.models import KNAPSACK, PORTFOLIO_OPTIMA, draws, observed, portfolio, truth

BERTSIMAS_SIM = {"set": "box-polyhedral", "gamma": 2.5}
TWO_RANGES = {"set": "multirange", "ranges": (1, 0.5), "budgets": (1.5, 2)}
EXACT = Request(gap=0)


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


def worked(function, *arguments, **keywords):
    """Processor seconds of all threads and of the solvers' processes, so that a second core is no gain."""
    began = time.process_time() + sum(os.times()[2:4])
    return function(*arguments, **keywords), time.process_time() + sum(os.times()[2:4]) - began


def set_of(options):
    return make_set(options["set"], **{name: value for name, value in options.items() if name != "set"})


def robust_of(model, table, options):
    made = set_of(options)
    coefficients = read_uncertainty(table, model, TableOptions()).coefficients
    return robust_model(model, coefficients).with_sets(lambda _: made)


def built(model, table, options):
    """All that lies between a model with its table and arrays for a solver."""
    robust = robust_of(model, table, options)
    return robust, counterpart(robust).model


def listed(model, entries, deviation):
    names = np.array(model.row_names, object)[entries.row], np.array(model.column_names, object)[entries.col]
    return pd.DataFrame({"row": names[0], "column": names[1], "deviation": deviation})


def measured_coefficients(model):
    """0.1% on each coefficient of an inequality that is not 1 or -1, as those are structure."""
    entries = model.matrix.tocoo()
    is_measured = (model.row_lower != model.row_upper)[entries.row] & (np.abs(entries.data) != 1)
    return listed(model, entries, 1e-3 * np.abs(entries.data))[is_measured]


def public_models(data):
    for name, optimum, _ in pd.read_csv(data / "models/optima.csv").itertuples(index=False):
        yield name, read_model(data / "models" / name).model, optimum


def rsome(data):
    from benchmarks import rsome_rival

    cases = []
    for name, model, optimum in public_models(data):
        nominal = optimise(certain(model), RunControl(), EXACT).found.objective
        assert math.isclose(nominal, optimum, rel_tol=1e-8), f"{name}: {nominal} is not the listed {optimum}"
        cases.append((name, model, measured_coefficients(model), BERTSIMAS_SIM))
    print(f"All {len(cases)} nominal optima are the listed ones.")
    arrays, table = portfolio()
    cases += [
        (f"portfolio, {options['set']}", adapt(arrays), table, options) for options, _ in PORTFOLIO_OPTIMA
    ]
    lines = []
    for name, model, table, options in cases:
        (robust, ours), our_time = timed(built, model, table, options)
        places = robust.parameters
        scale = sparse.csr_array(
            (places.scale, (places.row, places.column)), (len(model.row_lower) + 1, len(model.cost))
        )
        program, their_time = timed(rsome_rival.counterpart, model, scale, options)
        answer, theirs = (
            optimise(robust, RunControl(), EXACT),
            solve(rsome_rival.as_model(program), RunControl(), EXACT),
        )
        our_value = answer.found.objective if answer.found else math.nan
        their_value = model.direction * theirs.bound + model.offset if theirs.values is not None else math.nan
        equal = answer.status == theirs.status and np.isclose(our_value, their_value, 1e-6, 0, equal_nan=True)
        sizes = len(places.row), len(ours.row_lower), program.linear.shape[0]
        lines.append((name, answer.status, our_value, their_value, equal, *sizes, our_time, their_time))
    columns = [
        "model",
        "status",
        "ours",
        "RSOME",
        "equal",
        "uncertain",
        "our rows",
        "RSOME rows",
        "our s",
        "RSOME s",
    ]
    results = pd.DataFrame(lines, columns=columns)
    print(results.to_string(index=False))
    ours, theirs = results["our s"].sum(), results["RSOME s"].sum()
    print(f"Built in {ours:.2f} s against {theirs:.2f} s: {theirs / ours:.0f} times faster.")
    print(f"Equal: {results['equal'].sum()} of {len(results)}.")


def million():
    """10,000 rows of 100 coefficients over 20,000 columns, half of either sign, each named in the table."""
    rng = np.random.default_rng(0)
    columns = (rng.integers(200, size=(10_000, 100)) + 200 * np.arange(100)).ravel()
    matrix = sparse.csr_array((rng.uniform(1, 9, 10**6), columns, np.arange(10_001) * 100))
    bounds = [(0, 1), (-1, 1)] * 10_000
    model = adapt({"c": -rng.random(20_000), "A_ub": matrix, "b_ub": np.full(10_000, 100), "bounds": bounds})
    table = listed(model, matrix.tocoo(), 0.05 * matrix.data)
    for options in (BERTSIMAS_SIM, TWO_RANGES, {"set": "box-ellipsoid", "omega": 2}):
        (_, made), seconds = timed(built, model, table, options)
        print(f"{options['set']}: {made.matrix.nnz:,} non-zeros in {seconds:.2f} s")
        del made
    print(f"Peak memory of the process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


def cuts(data):
    table = pd.DataFrame({"row": ["*", "OBJECTIVE"], "column": "*", "deviation": "0.1%"})
    for name, model, _ in public_models(data):
        if suits_cuts(robust := robust_of(model, table, TWO_RANGES)):
            line = f"{name:14}"
            for method in (by_cuts, by_counterpart):
                answer, seconds = timed(method, robust, RunControl(), EXACT)
                value = (
                    "gave up" if answer is None else answer.found.objective if answer.found else answer.status
                )
                line += f"{method.__name__}: {value} in {seconds:.2f} s   "
            print(line)


def protection(seeds=20, dates=1000):
    print("correlation promised delivered worst covered objective whole-box")
    for together in (0.0, 0.6):
        tables = [observed(draws(seed, dates, together)) for seed in range(seeds)]
        box = np.mean([robustify(KNAPSACK, table).objective for table in tables])
        for level in (0.9, 0.95, 0.99):
            solutions = [robustify(KNAPSACK, table, protection=level) for table in tables]
            true = np.array([truth(solution, together) for solution in solutions])
            low, high = np.array([(each.protection.low, each.protection.high) for each in solutions]).T
            objective = np.mean([solution.objective for solution in solutions])
            covered = int(((low <= true) & (true <= high)).sum())
            print(
                f"{together**2:.2f} {level:.0%} {true.mean():.1%} {true.min():.1%} "
                f"{covered}/{seeds} {objective:.1f} {box:.1f}"
            )


def with_rules(keywords, options):
    tables = keywords["uncertainty"], keywords["adjust"], None
    problem = read_tables(adapt(keywords["model"]), *tables, False, TableOptions()).problem
    return affine_rules(problem.with_sets(lambda _: set_of(options)))


def rules(only=""):
    """Our answer is all of `robustify`. RSOME's is its counterpart and one interior point solve on HiGHS."""
    from benchmarks import rsome_rival

    cases, large = {}, stores(30)
    for theta, options in ((0.025, {"set": "box"}), (0.2, {"set": "box"}), (0.2, multirange(2.5, 7))):
        for delay in (0, 1):
            rival = partial(rsome_rival.production, theta, delay)
            name = f"production {options['set']} {theta:.1%} delay {delay}"
            cases[name] = production(theta, delay), options, rival
    for options in (budgeted(5.5), multirange(2.5, 6)):
        cases[f"stores {options['set']}"] = large, options, partial(rsome_rival.stores, large["model"])
    seconds = []
    print("model; optimum, ours and RSOME's; built in; answered in")
    for name, (keywords, options, rival) in cases.items():
        if not re.search(only, name):
            continue
        our_build = worked(lambda *given: counterpart(with_rules(*given)), keywords, options)[1]
        ours, our_whole = worked(robustify, **keywords, **options, time_limit=3600)
        program, their_build = worked(rival, options)
        theirs, their_solve = worked(
            solve, rsome_rival.as_model(program), RunControl(), replace(EXACT, method="interior")
        )
        assert math.isclose(ours.objective, theirs.bound, rel_tol=1e-6), (name, ours.objective, theirs.bound)
        seconds.append((our_build, their_build, our_whole, their_build + their_solve))
        times = "{:.2f} s against {:.2f}; {:.1f} s against {:.1f}".format(*seconds[-1])
        print(f"{name}; {ours.objective:.3f} and {theirs.bound:.3f}; {times}", flush=True)
    for what, (ours, theirs) in zip(
        ("Built", "Answered"), np.sum(seconds, axis=0).reshape(2, 2), strict=True
    ):
        print(f"{what} in {ours:.2f} s against {theirs:.1f} s: {theirs / ours:.1f} times faster.")


def methods(limit=10):
    """The first of the two solves."""
    ways = {
        "cutting planes": by_cuts,
        "simplex": by_counterpart,
        "interior": lambda robust, control, request: by_counterpart(
            robust, control, replace(request, method="interior")
        ),
        "sifting": lambda *given: by_sifting(*given, lambda _: None),
    }
    for name, keywords, options in (
        ("production", production(0.2, 1), multirange(2.5, 7)),
        ("20 stores", stores(20), multirange(2.5, 4)),
    ):
        robust = with_rules(keywords, options)
        for way, method in ways.items():
            answer, seconds = worked(method, robust, RunControl(limit), EXACT)
            value = answer.found.objective if answer and answer.status == "optimal" else "gave up"
            print(f"{name}, {way}: {value} in {seconds:.1f} s", flush=True)


def recourse():
    for options in (budgeted(3.5), multirange(1.5, 4)):
        solution, seconds = worked(robustify, **stores(10), **options, recourse="exact")
        print(f"10 stores, {options['set']}: {solution.objective:.3f}, {solution.status}, in {seconds:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parts = parser.add_subparsers(required=True)
    for part in (rsome, million, cuts, protection, rules, methods, recourse):
        command = parts.add_parser(part.__name__)
        command.set_defaults(run=part)
        if part is rules:
            command.add_argument("only", nargs="?", default="", help="a pattern for the cases' names")
        if part in (rsome, cuts):
            command.add_argument("data", type=Path)
    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)
