"""What the results of evaluate, histogram, frontier and backtest have in common."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from histopt.messages import Note
from histopt.notebook import card
from histopt.noted import Noted, with_notes
from histopt.version import VERSION
from histopt.words import amount


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StudyResult(Noted):
    """`print` gives the summary. Every public field goes into the JSON file."""

    notes: tuple[Note, ...] = ()
    version: str = VERSION
    command: str | None = None  # repeats the run
    options: Mapping[str, Any] = field(default_factory=dict)

    def _summary(self) -> list[str]:
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n".join(with_notes(self._summary(), self.notes))

    def _repr_html_(self) -> str:
        prose = [line for line in self._summary() if "\n" not in line and not line.endswith(":")]
        return card(with_notes(prose, self.notes), vars(self))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()[0]}>"


def shown(table: pd.DataFrame, **columns: Callable[[Any], str]) -> str:
    """The named columns as aligned text, each in its own format."""
    cells = {
        name.replace("_", " "): [
            "-" if isinstance(cell, float) and math.isnan(cell) else form(cell) for cell in table[name]
        ]
        for name, form in columns.items()
    }
    return pd.DataFrame(cells).to_string(index=False)


def needed_column(table: pd.DataFrame) -> dict[str, Callable[[Any], str]]:
    return {"needed_capacity": amount} if "needed_capacity" in table else {}


def unserved_column(table: pd.DataFrame) -> dict[str, Callable[[Any], str]]:
    """Unserved demand never overflows, so any that there is belongs beside the protection."""
    return {"unserved_share": "{:.1%}".format} if (table["unserved_share"] > 0).any() else {}
