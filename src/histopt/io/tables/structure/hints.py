"""What to tell a user whose table lacks a column. A column is proposed only if it could be the one."""

from histopt.arrays import Ints
from histopt.errors import InputError
from histopt.io.tables.grid import Grid
from histopt.io.tables.layout import ADDRESS_FIELDS, NAME_FIELDS, TIME_FIELDS, Layout
from histopt.io.tables.names import cell_text, quote, quote_some
from histopt.io.tables.structure.header import Header, column_clause
from histopt.io.tables.values.date_spellings import readings
from histopt.io.tables.values.numbers import is_number

_ROWS, _COLUMNS = 20, 100  # that are looked at


def missing_columns(grid: Grid, header: Header, rows: Ints, layout: Layout) -> InputError:
    missing = [name for name in layout.required if name not in header.fields]
    present = [cell_text(cell) for cell in header.cells if cell != ""]
    taken = {column for name, column in header.fields.items() if name in layout.fields}
    free = [
        column for column, cell in enumerate(header.cells[:_COLUMNS]) if cell != "" and column not in taken
    ]
    guesses: dict[str, str] = {}
    # Names come last, since any column could hold them.
    for name in sorted(missing, key=lambda name: name in NAME_FIELDS and name not in TIME_FIELDS):
        if (column := _likeliest(name, grid, header, rows, free, layout)) is not None:
            guesses[name] = cell_text(header.cells[column])
            free.remove(column)
    named = " ".join(f"--column {column_clause(layout, name, 'HEADER')}" for name in missing)
    remedy = f"rename a column, or name it with {named}"
    remedy += f"; did you mean {' and '.join(quote(guesses[n]) for n in missing if n in guesses)}?" * bool(
        guesses
    )
    if len(present) == 1 and len(layout.required) > 1:
        remedy, guesses = "if its cells are not parted by commas, semicolons or tabs, give --delimiter", {}
    elif not (grid.is_cut or grid.labelled or guesses) and any(map(is_number, header.cells[:_COLUMNS])):
        remedy += f"; if the table is one block among others, give --cells {layout.name}=B5:N10"
    return InputError(
        f"the {layout.name} table has no column {' or '.join(map(quote, missing))} among "
        f"{quote_some(present, 12)}",
        remedy,
        kind="missing_column",
        source=grid.source,
        row=grid.row_number(header.row),
        value=missing[0],
        flags=tuple(("columns", column_clause(layout, name, guess)) for name, guess in guesses.items()),
    )


def _likeliest(
    name: str, grid: Grid, header: Header, rows: Ints, free: list[int], layout: Layout
) -> int | None:
    kinds = {column: kind_of(grid, rows, column) for column in free}
    wanted = "date" if name in TIME_FIELDS else "text" if name in NAME_FIELDS else "number"
    fitting = [column for column in free if kinds[column] == wanted]
    possible = fitting if wanted == "number" else fitting + [c for c in free if kinds[c] == "number"]
    alike = [column for column in possible if layout.resembles(name, header.cells[column])]
    places = [header.fields[field] for field in ADDRESS_FIELDS if header.fields.get(field) in free]
    only = fitting if len(fitting) == 1 or wanted == "date" else []
    return next(iter(alike + places * (name in ("site", "customer")) + only), None)


def holds_figures(grid: Grid, rows: Ints, column: int) -> bool:
    """Whether most of the first cells are numbers: an 'n/a' among them is a fault to show later."""
    cells = [cell for cell in grid.cells[rows[:_ROWS], column].objects() if cell != ""]
    return 2 * sum(map(is_number, cells)) > len(cells)


def kind_of(grid: Grid, rows: Ints, column: int) -> str:
    """Whether the first cells are each a "number" or a "date", or else "text" or "blank"."""
    cells = [cell for cell in grid.cells[rows[:_ROWS], column].objects() if cell != ""]
    if not cells or all(map(is_number, cells)):
        return "number" if cells else "blank"
    is_date = all(any(not style.startswith("number") for style in readings(cell)) for cell in cells)
    return "date" if is_date else "text"
