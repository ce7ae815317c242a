"""Writes a page as one HTML file that needs no network."""

import json
from functools import partial
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from histopt.report import formats
from histopt.report.page import Page, Table
from histopt.version import VERSION

MOST_ROWS = 300  # of a table on the page


def page_html(page: Page, command: str) -> str:
    assets = files("histopt.report") / "assets"
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    # The data goes in as JavaScript, which unlike JSON has NaN: Plotly's mark for a gap in a line.
    environment.policies["json.dumps_function"] = partial(json.dumps, default=lambda array: array.tolist())
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    sections = [*(page.periods.sections if page.periods else ()), *page.sections]
    figures = {
        figure.name: {"traces": figure.traces, "layout": figure.layout, **figure.script}
        for section in sections
        for figure in section.figures
    }
    return environment.from_string((assets / "page.html.j2").read_text("utf-8")).render(
        page=page,
        command=command,
        data={"figures": figures, "flows": page.periods and page.periods.flows},
        columns_of=_columns,
        most_rows=MOST_ROWS,
        version=VERSION,
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "page.js").read_text("utf-8"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )


def _columns(table: Table) -> list[dict[str, Any]]:
    columns = []
    for name, column in table.frame.head(MOST_ROWS).items():
        write = formats.cell_writer(column)
        columns.append(
            {
                "heading": formats.heading(table, str(name)),
                "kind": formats.kind_of(column),
                "cells": ["–" if pd.isna(cell) else write(cell) for cell in column],
            }
        )
    return columns
