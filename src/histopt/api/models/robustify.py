"""Makes a linear or integer model robust."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from typing import Unpack

from histopt.api.keywords import (
    Rule,
    Share,
)
from histopt.api.lifecycle.checkpoint import Writer
from histopt.api.lifecycle.deadline import Deadline, with_model_saved
from histopt.api.models.explain import explain
from histopt.api.models.finish import NAMES, finish, time_to_keep
from histopt.api.models.keywords import (
    ModelEffortOptions,
    ModelJobOptions,
    ModelKeywords,
    ModelOptions,
    ModelProtectionOptions,
)
from histopt.api.models.notes import input_notes
from histopt.api.models.options import DEFAULT_SECONDS, RobustifyOptions
from histopt.api.options import keywords_of
from histopt.errors import InputError
from histopt.io.adapters import adapt
from histopt.io.models import ModelFile, model_format, read_model
from histopt.io.models.parameters import StatedUncertainty, read_tables
from histopt.io.models.solution import JSON, RULES, ModelProtection, Solution, brief_files, read_solution
from histopt.io.options import ReadingOptions
from histopt.io.results.folder import Place, ResultFile, ResultsFolder
from histopt.io.tables import TableOptions, TableSource
from histopt.milp.model import Model
from histopt.milp.solvers.records import Request
from histopt.option import checked, declared, documented
from histopt.robust.adaptive import Problem, solve
from histopt.robust.answers import Answer, AuditedSolution
from histopt.robust.diagnose import failure
from histopt.robust.model import RobustModel, certain
from histopt.robust.parametric import ParametricModel
from histopt.robust.protection import Choice, by_formula, by_measuring, row_bands
from histopt.robust.reductions.counterpart import counterpart
from histopt.robust.reductions.rules import affine_rules
from histopt.runtime import grace
from histopt.runtime.control import Listener, RunControl
from histopt.runtime.interrupts import JobControl, abandonable
from histopt.uncertainty.bands import Bands, largest_deviation
from histopt.uncertainty.sets.multirange import Multirange

__all__ = ["ModelProtection", "Solution", "read_solution", "robustify"]


@documented(ModelJobOptions, ModelOptions, ModelProtectionOptions, ModelEffortOptions)
def robustify(
    model: object,
    uncertainty: TableSource,
    *,
    out: Place | None = None,
    write: Place | None = None,
    sense: str | None = None,
    protection: Share | None = None,
    rule: Rule | None = None,
    bands: int | None = None,
    time_limit: float | None = None,
    gap: Share | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
    control: RunControl | None = None,
    **options: Unpack[ModelKeywords],
) -> Solution:
    """Solve a model so that its rows hold, and its objective is best, in the worst case of their sets.

    After Ctrl-C or a cancel the best solution so far comes back, with `stopped_by` "interrupt".

    Args:
        model: The path of an MPS or LP file, a model of highspy, PuLP, Pyomo or linopy, or a dict of the
            arguments of SciPy's `linprog` or `milp`.
        uncertainty: A path or a DataFrame with the columns row, column, and deviation or value.
            Lines with the same name in a column parameter move together.
        progress: Is called with the objective and the bound of the best audited solution. With
            `protection` they are those of the set being tried.
    """
    keywords = keywords_of(robustify, locals())
    chosen = RobustifyOptions.of(keywords)
    table_options = TableOptions(**checked(keywords, declared(ReadingOptions)))
    inputs = [
        each
        for each in (model, uncertainty, chosen.adjust, chosen.observations)
        if isinstance(each, str | os.PathLike)
    ]
    is_exact = chosen.given.get("recourse") == "exact"
    names = NAMES if chosen.adjust is None else (*NAMES, RULES)
    folder = None if out is None else ResultsFolder(out, names, inputs)
    if write is not None and is_exact:
        raise InputError(
            "--write and --recourse exact clash: exact recourse has no single counterpart.",
            "Drop one of them.",
            kind="clashing_options",
        )
    if write is not None:
        model_format(write)
    file = None if write is None else ResultFile(write, inputs, out)

    with JobControl(control, progress).running() as job:
        deadline = Deadline(job, chosen.given.get("time_limit"), DEFAULT_SECONDS)
        source = _read(model, chosen.given.get("sense"), deadline)
        read_table = partial(
            read_tables,
            source.model,
            uncertainty,
            chosen.adjust,
            chosen.observations,
            is_exact,
            table_options,
        )
        table = deadline.within("reading the uncertainty table", read_table)
        stated = deadline.within("making the sets", partial(_stated, source, table, chosen))
        if stated.rule != "measured":  # before solving, so that an infeasible one can be looked into
            deadline.save(file, partial(_counterpart, stated))

        solving = deadline.solving_control(time_to_keep(stated.robust, deadline, folder is not None))
        with closing(Writer(folder, partial(_checkpoint, chosen, solving), _audit)) as checkpoint:
            choice, seconds, nominal, static = _solve_all(stated, table, chosen, solving, checkpoint)
        if choice.answer.found is None:
            raise failure(choice.robust, choice.answer, nominal, deadline.control.unheard())
        seconds_left = deadline.seconds_left(grace.AFTER_LIMIT)
        hurry = job.child(grace.EXPLAINING if job.cancelled else seconds_left, grace.EXPLAINING)
        solution = explain(choice, nominal, chosen.given, seconds, hurry, static)
        solution = finish(solution, deadline, folder, chosen.command(model, uncertainty, table_options))
        late_file = file if choice.rule == "measured" else None
        return with_model_saved(solution, deadline, late_file, "counterpart", partial(_counterpart, choice))


def _read(model: object, sense: str | None, deadline: Deadline) -> ModelFile:
    if isinstance(model, str | os.PathLike):
        return deadline.within(f"reading {model}", partial(read_model, model, sense))
    return ModelFile(deadline.within("reading the model", partial(adapt, model)), ()).directed(sense)


def _stated(source: ModelFile, table: StatedUncertainty, options: RobustifyOptions) -> Choice:
    """All that is known before solving. Under the measured rule, that leaves out the sets."""
    robust, rule, sample = table.problem, _rule(options, table), None
    if rule != "measured":
        robust = _with_sets(robust, table, options)
        if table.observations is not None:
            sample = table.observations.sample(options.request().seed)
    notes = (*source.notes, *table.notes, *input_notes(robust, table.observations, is_stated=rule is None))
    is_stated = rule is None and options.observations is not None
    return Choice(robust, Answer("time"), sample, rule, notes=notes, is_stated=is_stated)


def _rule(options: RobustifyOptions, table: StatedUncertainty) -> str | None:
    given = options.given
    if "protection" not in given:
        return None
    if table.observations is not None:
        if "ranges" in given:
            raise InputError("With --protection the observations make the ranges. Use --bands, not --ranges.")
        return str(given.get("rule", "measured")) if len(table.problem.parameters.scale) else "formula"
    if given.get("rule") == "measured" or "bands" in given:
        option = "--bands" if "bands" in given else "--rule measured"
        raise InputError(
            f"{option} needs observations. Give --observations or a table with a 'value' column, or "
            "drop the option."
        )
    if table.problem.parameters.own is not None:
        raise InputError(
            "The formula does not cover deviations for each range. Give --budgets, not --protection."
        )
    return "formula"


def _with_sets(robust: Problem, table: StatedUncertainty, options: RobustifyOptions) -> Problem:
    given = options.given
    if "protection" not in given:
        return options.with_stated_sets(robust)
    if table.observations is not None:
        robust = robust.with_scale(largest_deviation(table.observations.deviations))
        return by_formula(
            robust, row_bands(robust, table.observations, given.get("bands")), given["protection"]
        )
    # Stated ranges are taken to be equally frequent, as in the paper's experiments.
    ranges = tuple(sorted(given.get("ranges", (1.0,))))
    equal = Multirange(ranges, (1 / len(ranges),) * len(ranges))
    return by_formula(robust, lambda _: Bands(equal.ranges, equal.budgets), given["protection"])


def _counterpart(choice: Choice) -> Model:
    robust = choice.robust
    return counterpart(
        affine_rules(robust) if isinstance(robust, ParametricModel) else robust, named=True
    ).model


def _solve_all(
    stated: Choice,
    table: StatedUncertainty,
    options: RobustifyOptions,
    control: RunControl,
    checkpoint: Writer[Choice],
) -> tuple[Choice, float, Answer, Answer | None]:
    """The choice, its seconds, and the answers to compare it with: the nominal and perhaps the static one."""
    problem, request, is_measured = stated.robust, options.request(), stated.rule == "measured"
    is_certain = isinstance(problem, RobustModel) and len(problem.row) == 0
    with (
        _beside(None if is_certain else certain(problem.model), request, control) as nominal,
        _beside(None if is_measured else _static(problem), request, control) as static,
    ):
        choice = _solve(stated, table, options, control, checkpoint)
        seconds = control.elapsed
        if choice.answer.found and is_measured:  # only now is the set known
            with _beside(
                _static(choice.robust), request, control.child(control.remaining + grace.COMPARING)
            ) as late:
                return choice, seconds, nominal() or choice.answer, late()
        return choice, seconds, nominal() or choice.answer, static() if choice.answer.found else None


def _solve(
    stated: Choice,
    table: StatedUncertainty,
    options: RobustifyOptions,
    control: RunControl,
    checkpoint: Writer[Choice],
) -> Choice:
    def keep_found(found: AuditedSolution) -> None:
        checkpoint.latest = dataclasses.replace(stated, answer=Answer("time", found))

    def with_notes(chosen: Choice) -> Choice:
        return dataclasses.replace(chosen, notes=stated.notes + chosen.notes)

    def keep(chosen: Choice) -> None:
        checkpoint.latest = with_notes(chosen)

    if stated.rule != "measured" or table.observations is None:
        return dataclasses.replace(
            stated, answer=solve(stated.robust, control, options.request(), keep_found)
        )
    level, bands = options.given["protection"], options.given.get("bands")
    return with_notes(
        by_measuring(stated.robust, table.observations, level, bands, control, options.request(), keep)
    )


def _static(problem: Problem) -> Problem | None:
    return problem.static() if isinstance(problem, ParametricModel) and problem.adapts.any() else None


def _audit(choice: Choice) -> object:
    return choice.answer.found and choice.answer.found.audit


def _checkpoint(options: RobustifyOptions, solving: RunControl, choice: Choice) -> str:
    """With no time to spare, it simulates one batch of draws."""
    solution = explain(choice, Answer("time"), options.given, solving.elapsed, RunControl(0))
    return brief_files(dataclasses.replace(solution, stopped_by="interrupt"))[JSON]


@contextmanager
def _beside(
    problem: Problem | None, request: Request, solving: RunControl
) -> Iterator[Callable[[], Answer | None]]:
    """Solves another model meanwhile, so that neither solve takes the other's time."""
    if problem is None:
        yield lambda: None
        return
    control, pool = solving.unheard(), ThreadPoolExecutor(1)
    pending = pool.submit(solve, problem, control, request)

    def awaited() -> Answer:
        abandonable(pending.exception, lambda: control.cancelled)
        return pending.result() if pending.done() else Answer("time")

    try:
        yield awaited
    finally:
        control.cancel()
        pool.shutdown(wait=False)
