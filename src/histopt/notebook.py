"""How a record shows itself in a notebook: its summary and the start of its tables, as light, static HTML."""

from collections.abc import Iterable, Mapping
from html import escape
from itertools import takewhile
from typing import Any

import pandas as pd

from histopt.words import amount, counted

MOST_ROWS = 30
# Colours are left to the notebook's theme. The classes keep MathJax away from a name with dollar signs.
_CARD = (
    '<div class="tex2jax_ignore mathjax_ignore" '
    'style="border-left: 3px solid #4b8bc4; padding: 2px 0 2px 14px; line-height: 1.5">{}</div>'
)


def card(lines: Iterable[str], tables: Mapping[str, Any] | None = None) -> str:
    """After any warnings comes the heading. The public pandas `tables` are shown, the first unfolded."""
    lines = list(lines)
    warnings = list(takewhile(lambda line: line.startswith("Warning:"), lines))
    heading, *rest = lines[len(warnings) :]
    parts = [f'<div style="color: #b8640f">{escape(line)}</div>' for line in warnings]
    parts += [f'<div style="font-weight: 600; margin-bottom: 4px">{escape(heading)}</div>']
    parts += [
        f'<div style="opacity: {0.7 if line.startswith("Note:") else 1}">{escape(line)}</div>'
        for line in rest
    ]
    frames = {
        name: table.reset_index() if isinstance(table, pd.Series) else table
        for name, table in (tables or {}).items()
        if isinstance(table, pd.DataFrame | pd.Series) and len(table) and not name.startswith("_")
    }
    parts += [_table(name, frame, unfolded=place == 0) for place, (name, frame) in enumerate(frames.items())]
    return _CARD.format("".join(parts))


def _table(name: str, frame: pd.DataFrame, unfolded: bool) -> str:
    size = counted(len(frame), "row") + (
        f", of which the first {MOST_ROWS}" if len(frame) > MOST_ROWS else ""
    )
    rows = frame.head(MOST_ROWS).to_html(index=False, float_format=amount, na_rep="", border=0)
    return (
        f'<details{" open" if unfolded else ""} style="margin-top: 6px">'
        f'<summary style="cursor: pointer; display: list-item"><code>.{name}</code> ({size})</summary>'
        f'<div style="overflow-x: auto; white-space: nowrap">{rows}</div></details>'
    )
