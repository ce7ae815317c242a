"""One reader for every table of every command."""

from histopt.io.tables.layout import Layout
from histopt.io.tables.names import escape_cell
from histopt.io.tables.options import TableOptions
from histopt.io.tables.reader import TableSource, read_table
from histopt.io.tables.table import Table
from histopt.io.tables.values.labels import Dates, Labels

__all__ = ["Dates", "Labels", "Layout", "Table", "TableOptions", "TableSource", "escape_cell", "read_table"]
