"""Reads what is uncertain in a model: shared parameters, who may see them, and their past values."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from histopt.arrays import Bools, Ints
from histopt.errors import InputError
from histopt.io import limits
from histopt.io.models.places import UNKNOWN, Axis
from histopt.io.models.plausibility import constant_notes
from histopt.io.models.uncertainty import LAYOUT, Reader, coefficients_of, require_one_kind, spread
from histopt.io.tables import Layout, Table, TableOptions, TableSource, read_table
from histopt.io.tables.names import quote, quote_some
from histopt.io.tables.values.labels import Labels
from histopt.messages import Note
from histopt.milp.builder import distinct
from histopt.milp.memory import require_memory
from histopt.milp.model import Model
from histopt.robust.adaptive import Problem
from histopt.robust.model import OBJECTIVE, RHS, Parameters, certain, entries, robust_model
from histopt.robust.observations import Observations
from histopt.robust.parametric import Links, ParametricModel
from histopt.robust.reductions.rules import SEE_LESS
from histopt.words import counted

ADJUST = Layout("adjust", required=("column", "sees"), synonyms={"column": ("variable", "col")})
OBSERVATIONS = Layout(
    "observations",
    required=("parameter", "value"),
    optional=("date",),
    synonyms={"value": ("observation", "observed")},
    matrix_of="value",
)
_BYTES_PER_SIGHT = 60


@dataclass(frozen=True, eq=False)
class StatedUncertainty:
    problem: Problem  # as yet without sets
    observations: Observations | None
    notes: tuple[str, ...]


def read_tables(
    model: Model,
    uncertainty: TableSource,
    adjust: TableSource | None,
    observations: TableSource | None,
    is_exact: bool,
    options: TableOptions,
) -> StatedUncertainty:
    table = read_table(uncertainty, LAYOUT, options.aimed_at(None))
    for layout, source in ((ADJUST, adjust), (OBSERVATIONS, observations)):
        own = options.aimed_at(layout.name)
        for clause in (*own.renamings, *own.filters) if source is None else ():
            text = f"{clause} is for a table that was not given."
            raise InputError(text, f"Give --{layout.name}, or leave it out.", kind="bad_option")
    require_one_kind(table)
    if table.has("value"):
        if observations is not None:
            raise InputError(
                f"{table.source} holds observed values already, so --observations has nothing to add.",
                "Drop it, or give deviations and parameters in that table.",
                kind="clashing_options",
            )
        found = _of_coefficients(table, model, adjust is not None)
    elif table.has("parameter") or adjust is not None or observations is not None:
        found = _linked(table, model, adjust is not None)
    else:
        found = _of_coefficients(table, model, False)
    problem, notes, observed = found.problem, found.notes, found.observations
    # Where nothing deviates they have no use, but a wrong path is still a fault.
    if adjust is not None:
        table = read_table(adjust, ADJUST, options.aimed_at(ADJUST.name))
        if isinstance(problem, ParametricModel):
            problem = replace(problem, sees=_sight(table, problem, is_exact), is_exact=is_exact)
        notes += tuple(table.findings.notes)
    if observations is not None:
        table = read_table(observations, OBSERVATIONS, options.aimed_at(OBSERVATIONS.name))
        if isinstance(problem, ParametricModel):
            observed = _observed(table, problem.names)
        notes += tuple(table.findings.notes)
    return StatedUncertainty(problem, observed, notes)


def _own_names(model: Model, row: Ints, column: Ints) -> list[str]:
    rows, columns = (*model.row_names, OBJECTIVE), (*model.column_names, RHS)
    return [f"{rows[i]}:{columns[j]}" for i, j in zip(row.tolist(), column.tolist(), strict=True)]


def _of_coefficients(table: Table, model: Model, adapts: bool) -> StatedUncertainty:
    read = coefficients_of(table, model, adapts=adapts)
    model, places, count = read.model, read.coefficients, len(read.coefficients.row)
    if not (adapts and count):
        return StatedUncertainty(robust_model(model, places), read.observations, read.notes)
    names = distinct(_own_names(model, places.row, places.column))
    links = Links(places.row, places.column, np.arange(count), np.ones(count))
    blind = sparse.csr_array((len(model.cost), count))
    problem = ParametricModel(model, names, Parameters(scale=places.scale), links, blind)
    return StatedUncertainty(problem, read.observations, read.notes)


def _linked(table: Table, model: Model, adapts: bool) -> StatedUncertainty:
    if table.has("range"):
        raise InputError(
            f"{table.source}: a parameter moves all its numbers in proportion, so they cannot have "
            "deviations of their own in each range.",
            "Remove the 'range' column, and give the ranges with --ranges.",
            kind="clashing_options",
        )
    named = (
        table.names("parameter", blank=True)
        if table.has("parameter")
        else Labels(np.full(len(table), -1), ())
    )
    has_star = [code for code, name in enumerate(named.values) if "*" in name]
    problem = "is a pattern; give one name here, or leave the cell blank for a parameter to each number"
    table.fault_labels(named, has_star, "parameter", lambda _: problem, "bad_value")
    size, is_share = table.numbers("deviation", minimum=-np.inf, percent=True), table.is_percent("deviation")
    reader = Reader(table, model, named.codes, adapts=adapts)
    sizes, shares = size[reader.first_line], is_share[reader.first_line]
    differs = (sizes[reader.pair] != size) | (shares[reader.pair] != is_share)
    table.fault(
        differs, "deviation", "differs from an earlier line for this row, column and parameter; keep one"
    )
    places = reader.places(sizes != 0)
    reader.note_zero_sides(places, (sizes != 0) & ~shares)
    nominal, parameter = (
        entries(reader.finder.nominal, places.row, places.column),
        reader.parameter[places.pair],
    )
    # A named price that rises by a share takes all its numbers away from 0, whatever their signs.
    deviation = sizes[places.pair] * np.where(
        shares[places.pair], np.where(parameter < 0, abs(nominal), nominal), 1
    )
    moves, is_share = deviation != 0, shares[places.pair]
    if lost := int((~moves & (sizes[places.pair] != 0)).sum()):
        reader.note(
            f"A share of 0 is 0, so {counted(lost, 'coefficient')} did not become uncertain.", "share_of_zero"
        )
    reader.fault(places.pair[moves & reader.is_free[places.row]], "row", "limits nothing; remove this line")
    is_ambiguous = moves & is_share & reader.is_ranged[places.row] & (places.column == len(model.cost))
    reader.fault(
        places.pair[is_ambiguous], "row", "has two right-hand sides; give an amount, or make it two rows"
    )
    table.findings.raise_faults()

    is_own = moves & (parameter < 0)
    parameter[is_own] = len(named.values) + np.arange(is_own.sum())
    names = distinct([*named.values, *_own_names(model, places.row[is_own], places.column[is_own])])
    links = Links(places.row, places.column, parameter, deviation).only(moves)
    if not moves.any():
        reader.note("No coefficient deviates, so the robust model is the nominal one.", "nothing_uncertain")
    elif table.has("parameter"):
        ties = f"ties {counted(len(links.row), 'number')} to {counted(len(names), 'parameter')}"
        reader.note(f"The column 'parameter' {ties}, and one set covers them all.", "column_used")
    shared = constant_notes(model, places.row[moves & is_share], places.column[moves & is_share])
    notes = (*table.findings.notes, *reader.notes, *shared, *_look_alikes(named.values))
    if not names:
        return StatedUncertainty(certain(model), None, notes)
    blind = sparse.csr_array((len(model.cost), len(names)))
    return StatedUncertainty(
        ParametricModel(model, names, Parameters(scale=np.ones(len(names))), links, blind), None, notes
    )


def _look_alikes(names: Iterable[str]) -> Iterator[Note]:
    """A slip in a name would untie its numbers without a trace."""
    first: dict[str, str] = {}
    for name in names:
        if (earlier := first.setdefault("".join(name.casefold().split()), name)) != name:
            text = f"{quote(earlier)} and {quote(name)} are two parameters, which move apart."
            remedy = "If they are one, spell them alike."
            yield Note(text, remedy, kind="similar_names", table=LAYOUT.name, value=name, warning=True)
            return


def _matches(table: Table, header: str, labels: Labels, axis: Axis, what: str) -> list[Ints]:
    """For each name or pattern, and last for a blank."""

    def problem(name: str) -> str:
        known = f"the names are {quote_some(axis.names, 5)}"
        if axis.find(name) != UNKNOWN:
            return f"matches no {what}; correct the pattern: {known}"
        if all(axis.find(part) != UNKNOWN for part in name.replace(",", " ").replace(";", " ").split()):
            return "holds several names; give each a line of its own, or use a pattern with *"
        return f"is no {what}{axis.hint(name)}".replace("; check the name", f"; check the name: {known}")

    found = [axis.matches(name) for name in labels.values]
    table.fault_labels(labels, [code for code, each in enumerate(found) if not len(each)], header, problem)
    return [*found, np.zeros(0, np.int64)]


def _sight(table: Table, problem: ParametricModel, is_exact: bool) -> sparse.csr_array:
    model, columns, seen = problem.model, table.names("column"), table.names("sees", blank=True)
    variables = _matches(table, "column", columns, Axis(model.column_names), "variable of the model")
    parameters = _matches(table, "sees", seen, Axis(problem.names), "parameter of the uncertainty table")
    table.findings.raise_faults()
    # A fixed variable has nothing to adapt.
    variables = [each[model.lower[each] < model.upper[each]] for each in variables]
    lines = [(variables[i], parameters[j]) for i, j in zip(columns.codes, seen.codes, strict=True)]
    pairs = sum(len(each) * len(sight) for each, sight in lines)
    require_memory(
        pairs * _BYTES_PER_SIGHT, f"{table.source}, with {pairs:,} coefficients of rules,", SEE_LESS
    )
    places = np.concatenate([(each[:, None] * len(problem.names) + sight).ravel() for each, sight in lines])
    places = np.unique(places)
    sees = sparse.csr_array((np.ones(len(places)), np.divmod(places, len(problem.names))), problem.sees.shape)

    def refuse(is_wrong: Bools, fault: Callable[[int], str], kind: str) -> None:
        first = {line: each[is_wrong[each]] for line, (each, sight) in enumerate(lines) if len(sight)}
        wrong = np.array([line for line, each in first.items() if len(each)], np.int64)
        table.fault(wrong, "column", lambda line: fault(int(first[line][0])), kind)

    def of(column: int) -> str:
        return f"lets {quote(model.column_names[column])} adapt"

    def uncertain(column: int) -> str:
        row = problem.row_name(problem.links.row[problem.links.column == column][0])
        return (
            f"{of(column)}, whose coefficient in {quote(row)} is uncertain, and their product would not be "
            "linear; leave the variable out here, or make that coefficient certain"
        )

    def partial(column: int) -> str:
        unseen = np.delete(np.array(problem.names, object), sees[[column]].indices).tolist()
        return (
            f"{of(column)} without seeing {quote_some(unseen, 3)}, but exact recourse has only two stages; "
            "let it see *, or use --recourse affine"
        )

    whole = "but no rule keeps an integer whole; leave it out here, or make it continuous"
    refuse(model.is_integer, lambda column: f"{of(column)}, {whole}", "integer_adapts")
    refuse(np.isin(np.arange(len(model.cost)), problem.links.column), uncertain, "uncertain_recourse")
    if is_exact:
        refuse(np.diff(sees.indptr) < len(problem.names), partial, "partial_sight")
    table.findings.raise_faults()
    if not sees.nnz:
        table.findings.notes.append(
            Note("No variable of --adjust sees anything, so none adapts.", kind="nothing_adapts")
        )
    return sees


def _observed(table: Table, names: tuple[str, ...]) -> Observations:
    axis, labels = Axis(names), table.names("parameter")
    found = np.array([axis.find(name) for name in labels.values], np.int64)
    table.fault_labels(
        labels,
        np.flatnonzero(found < 0).tolist(),
        "parameter",
        lambda name: f"is no parameter of the uncertainty table{axis.hint(name)}",
    )
    value = table.numbers("value", minimum=-np.inf, blank=np.nan, percent=True)
    date = table.dates("date").codes if table.has("date") else None
    table.findings.raise_faults()
    parameter = labels.spread(found)
    date = spread(parameter) if date is None else date
    dates = int(date.max()) + 1
    limits.ARRAY_CELLS.enforce(dates * len(names), table.source)
    repeats = np.ones(len(table), bool)
    repeats[np.unique(parameter * dates + date, return_index=True)[1]] = False
    if repeats.any():
        table.fault(
            repeats, "date", "is repeated for this parameter; keep one value for each date", "repeated"
        )
    values = np.full((dates, len(names)), np.nan)
    values[date, parameter] = value
    if unseen := [name for name, column in zip(names, values.T, strict=True) if np.isnan(column).all()]:
        remedy = "give values of every parameter, or take these out of the uncertainty table"
        table.findings.fault(f"there is no value of {quote_some(unseen, 5)}", remedy, kind="unobserved")
    table.findings.raise_faults()
    return Observations(values[~np.isnan(values).all(axis=1)], is_dated=table.has("date"))
