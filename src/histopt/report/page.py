"""The parts of a report. All their text is plain: the writers escape it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from histopt.noted import is_warning

Spec = dict[str, Any]


@dataclass(frozen=True)
class Fact:
    """One answer of the first screen."""

    name: str  # its id in the page
    question: str
    answer: str
    details: Sequence[str] = ()
    names: Sequence[str] = ()

    @property
    def names_in_view(self) -> int:
        """How many names fill about five lines. The rest are folded away."""
        widths = itertools.accumulate(len(name) + 3 for name in self.names)
        fitting = max(1, sum(width <= 150 for width in widths))
        return fitting if len(self.names) > fitting + 1 else len(self.names)


@dataclass(frozen=True)
class Key:
    """One entry of a chart's legend."""

    label: str
    colour: str
    mark: Literal["square", "hollow", "dot", "line", "tick", "dashes", "cross", "triangle"] = "square"


@dataclass(frozen=True, eq=False)
class Figure:
    name: str  # its id in the page
    title: str
    traces: list[Spec]
    layout: Spec
    height: int = 320  # pixels; a map takes its height from its shape
    keys: Sequence[Key] = ()
    caption: str = ""
    half_width: bool = False
    script: Spec = field(default_factory=dict)  # what page.js needs to redraw it for another period


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # also the name of its sheet
    frame: pd.DataFrame
    folded: bool = False
    rest: str = ""  # the file that has the rows for which the page has no room
    headings: Mapping[str, str] = field(default_factory=dict)  # in place of the usual ones


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True, eq=False)
class Periods:
    """The sections that follow the period selector."""

    labels: Sequence[str]
    sections: Sequence[Section]
    flows: Spec


@dataclass(frozen=True, kw_only=True)
class Page:
    kind: str
    headline: str
    lead: str
    facts: Sequence[Fact]
    warnings: Sequence[str] = ()
    periods: Periods | None = None
    sections: Sequence[Section] = ()
    notes: Sequence[str] = ()
    command: str | None = None

    def __post_init__(self) -> None:
        """The notes that are warnings move to the first screen."""
        object.__setattr__(self, "warnings", [*self.warnings, *filter(is_warning, self.notes)])
        object.__setattr__(self, "notes", [note for note in self.notes if not is_warning(note)])
