"""Makes a linear or integer model robust."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Unpack

import numpy as np

from histopt.api.deadline import Deadline, with_model_saved
from histopt.api.keywords import (
    Rule,
    Share,
)
from histopt.api.models.explain import explain
from histopt.api.models.finish import finish, time_to_keep
from histopt.api.models.keywords import (
    ModelEffortOptions,
    ModelJobOptions,
    ModelKeywords,
    ModelOptions,
    ModelProtectionOptions,
)
from histopt.api.models.options import DEFAULT_SECONDS, RobustifyOptions
from histopt.api.options import keywords_of
from histopt.errors import InputError
from histopt.io.adapters import adapt
from histopt.io.models import ModelFile, model_format, read_model
from histopt.io.models.solution import FILES, ModelProtection, Solution, read_solution
from histopt.io.models.uncertainty import UncertaintyTable, read_uncertainty
from histopt.io.options import ReadingOptions
from histopt.io.results.folder import Place, ResultFile, ResultsFolder
from histopt.io.tables import TableOptions, TableSource
from histopt.io.tables.names import quote_some
from histopt.messages import Note
from histopt.milp.model import Model
from histopt.option import checked, declared, documented
from histopt.robust.answers import Answer
from histopt.robust.diagnose import failure
from histopt.robust.model import RobustModel, certain, robust_model
from histopt.robust.optimise import optimise
from histopt.robust.protection import Choice, by_formula, by_measuring, row_bands
from histopt.robust.reductions.counterpart import counterpart
from histopt.runtime import grace
from histopt.runtime.control import Listener, RunControl
from histopt.runtime.interrupts import JobControl, abandonable
from histopt.uncertainty.bands import Bands
from histopt.uncertainty.sets.multirange import Multirange
from histopt.words import counted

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
        progress: Is called with the objective and the bound of the best audited solution. With
            `protection` they are those of the set being tried.
    """
    keywords = keywords_of(robustify, locals())
    chosen = RobustifyOptions.of(keywords)
    table_options = TableOptions(**checked(keywords, declared(ReadingOptions)))
    inputs = [each for each in (model, uncertainty) if isinstance(each, str | os.PathLike)]
    folder = None if out is None else ResultsFolder(out, FILES, inputs)
    if write is not None:
        model_format(write)
    file = None if write is None else ResultFile(write, inputs, out)

    with JobControl(control, progress).running() as job:
        deadline = Deadline(job, chosen.given.get("time_limit"), DEFAULT_SECONDS)
        source = _read(model, chosen.given.get("sense"), deadline)
        read_table = partial(read_uncertainty, uncertainty, source.model, table_options)
        table = deadline.within("reading the uncertainty table", read_table)
        stated = deadline.within("making the sets", partial(_stated, source, table, chosen))
        if stated.rule != "measured":  # before solving, so that an infeasible one can be looked into
            deadline.save(file, partial(_counterpart, stated))

        solving = deadline.solving_control(time_to_keep(stated.robust, deadline, folder is not None))
        with _nominal_beside(stated.robust, chosen, solving) as pending:
            choice = _solve(stated, table, chosen, solving)
            seconds = solving.elapsed
            nominal = choice.answer if pending is None else pending()
        if choice.answer.found is None:
            raise failure(choice.robust, choice.answer, nominal, _unheard(deadline.control))
        seconds_left = deadline.seconds_left(grace.AFTER_LIMIT)
        hurry = job.child(grace.EXPLAINING if job.cancelled else seconds_left, grace.EXPLAINING)
        solution = finish(explain(choice, nominal, chosen.given, seconds, hurry), deadline, folder)
        late_file = file if choice.rule == "measured" else None
        return with_model_saved(solution, deadline, late_file, "counterpart", partial(_counterpart, choice))


def _read(model: object, sense: str | None, deadline: Deadline) -> ModelFile:
    if isinstance(model, str | os.PathLike):
        return deadline.within(f"reading {model}", partial(read_model, model, sense))
    return ModelFile(deadline.within("reading the model", partial(adapt, model)), ()).directed(sense)


def _stated(source: ModelFile, table: UncertaintyTable, options: RobustifyOptions) -> Choice:
    """All that is known before solving. Under the measured rule, that leaves out the sets."""
    robust, rule, sample = robust_model(table.model, table.coefficients), _rule(options, table), None
    if rule != "measured":
        robust = _with_sets(robust, table, options)
        if table.observations is not None:
            sample = table.observations.sample(options.request().seed)
    notes = (*source.notes, *table.notes, *_observation_notes(table), *_sign_notes(robust))
    return Choice(robust, Answer("time"), sample, rule, notes=notes)


def _rule(options: RobustifyOptions, table: UncertaintyTable) -> str | None:
    given = options.given
    if "protection" not in given:
        return None
    if table.observations is not None:
        if "ranges" in given:
            raise InputError("With --protection the observations make the ranges. Use --bands, not --ranges.")
        return str(given.get("rule", "measured")) if len(table.coefficients.row) else "formula"
    if given.get("rule") == "measured" or "bands" in given:
        option = "--bands" if "bands" in given else "--rule measured"
        raise InputError(
            f"{option} needs observations. Give a table with a 'value' column, or drop the option."
        )
    if table.coefficients.own is not None:
        raise InputError(
            "The formula does not cover deviations for each range. Give --budgets, not --protection."
        )
    return "formula"


def _with_sets(robust: RobustModel, table: UncertaintyTable, options: RobustifyOptions) -> RobustModel:
    given = options.given
    if "protection" not in given:
        return robust.with_sets(options.stated_sets(robust))
    if table.observations is not None:
        return by_formula(
            robust, row_bands(robust, table.observations, given.get("bands")), given["protection"]
        )
    # Stated ranges are taken to be equally frequent, as in the paper's experiments.
    ranges = tuple(sorted(given.get("ranges", (1.0,))))
    equal = Multirange(ranges, (1 / len(ranges),) * len(ranges))
    return by_formula(robust, lambda _: Bands(equal.ranges, equal.budgets), given["protection"])


def _counterpart(choice: Choice) -> Model:
    return counterpart(choice.robust, named=True).model


def _solve(stated: Choice, table: UncertaintyTable, options: RobustifyOptions, control: RunControl) -> Choice:
    if stated.rule != "measured" or table.observations is None:
        return dataclasses.replace(stated, answer=optimise(stated.robust, control, options.request()))
    level, bands = options.given["protection"], options.given.get("bands")
    chosen = by_measuring(stated.robust, table.observations, level, bands, control, options.request())
    return dataclasses.replace(chosen, notes=stated.notes + chosen.notes)


@contextmanager
def _nominal_beside(
    robust: RobustModel, options: RobustifyOptions, solving: RunControl
) -> Iterator[Callable[[], Answer] | None]:
    """Solves the nominal model meanwhile, so that neither solve takes the other's time."""
    if len(robust.row) == 0:
        yield None
        return
    control, pool = _unheard(solving), ThreadPoolExecutor(1)
    pending = pool.submit(optimise, certain(robust.model), control, options.request())

    def awaited() -> Answer:
        abandonable(pending.exception, lambda: control.cancelled)
        return pending.result() if pending.done() else Answer("time")

    try:
        yield awaited
    finally:
        control.cancel()
        pool.shutdown(wait=False)


def _unheard(control: RunControl) -> RunControl:
    """For the solves of other models, whose progress is not the job's."""
    child = control.child()
    child.progress = None
    return child


def _sign_notes(robust: RobustModel) -> Iterator[str]:
    """Only a set with signed ranges cares which way round a row is."""
    reversible = robust.model.written.reversible
    rows = [
        robust.row_name(limit)
        for limit, each in enumerate(robust.sets)
        if not each.symmetric and robust.row[limit] in reversible
    ]
    if rows:
        yield Note(
            f"Pyomo keeps a >= b as b <= a, so the signed ranges of {quote_some(rows, 3)} are for the "
            "smaller side less the larger. To choose the signs, put all of a row's variables on one side.",
            kind="reversible_rows",
        )


def _observation_notes(table: UncertaintyTable) -> Iterator[str]:
    observations = table.observations
    if observations is None:
        return
    if not observations.is_dated:
        yield Note(
            "The observations have no dates, so the coefficients are taken to move independently.",
            kind="undated_observations",
        )
    elif gaps := int(np.isnan(observations.deviations).sum()):
        yield Note(
            f"Other dates of the same coefficient stand in for {counted(gaps, 'missing observation')}.",
            kind="missing_observations",
        )
    if off := observations.off_centre():
        yield Note(
            f"For {counted(off, 'coefficient')} the observed mean is far from the model's value. Deviations "
            "count from that value, both ways, so putting the mean in the model may give a better solution.",
            kind="off_centre",
        )
