"""How a report writes its numbers, and what its tables call their columns."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from histopt.arrays import Floats
from histopt.report.page import Table
from histopt.words import aligned_percent

Kind = Literal["text", "flag", "amount", "share", "protection", "change"]

_SHARES = "share use low high frequency break_chance breaks_first gap"
_PROTECTIONS = (
    "target promised measured delivered nominal_delivered protection protection_low protection_high"
)
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(_SHARES.split(), "share"),
    **dict.fromkeys(_PROTECTIONS.split(), "protection"),
    **dict.fromkeys(("extra_cost", "drift", "change"), "change"),
}
_HEADINGS = {
    "break_chance": "Chance of overflow",
    "breaks_first": "Fullest when any overflows",
    "efficient": "Unbeaten",
    "needed_capacity": "Capacity needed",
    "nominal_needed_capacity": "Nominal plan's capacity",
    "nominal_delivered": "Nominal plan delivered",
    "protection_high": "Interval to",
    "protection_low": "Interval from",
    "use": "Capacity in use",
    "worst_customers": "Who rose most",
}


def percentage(share: float) -> str:
    """One decimal, or as many as it takes for a small share not to read as none."""
    if 1e-9 < abs(share) < 5e-4:
        return f"{share:.{-2 - math.floor(math.log10(abs(share)))}%}"
    return f"{round(share, 9) + 0.0:.1%}"


def change(share: float) -> str:
    return ("+" if share > 1e-9 else "") + percentage(share).replace("-", "−")


def decimals(values: Floats) -> int:
    """Enough for three digits of a typical value, so that a column lines up whatever its unit."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size or (sizes == sizes.round()).all():
        return 0
    return int(np.clip(2 - math.floor(math.log10(np.median(sizes))), 0, 20))


def quantity(value: float) -> str:
    return "no limit" if value == math.inf else f"{value:,.{decimals(np.array([value]))}f}"


def heading(table: Table, column: str) -> str:
    return table.headings.get(column) or _HEADINGS.get(column) or column.replace("_", " ").capitalize()


def kind_of(column: "pd.Series[Any]") -> Kind:
    if pd.api.types.is_bool_dtype(column):
        return "flag"
    if not pd.api.types.is_numeric_dtype(column):
        return "text"
    return _KINDS.get(name := str(column.name), "share" if name.endswith("_share") else "amount")


def cell_writer(column: "pd.Series[Any]") -> Callable[[Any], str]:
    kind = kind_of(column)
    if kind == "amount":
        digits, endless = decimals(column.to_numpy(float)), "no limit" if column.name == "capacity" else "inf"
        return lambda cell: endless if cell == math.inf else f"{cell:,.{digits}f}"
    writers: dict[Kind, Callable[[Any], str]] = {
        "text": str,
        "flag": lambda cell: "yes" if cell else "no",
        "share": percentage,
        "protection": aligned_percent,
        "change": change,
    }
    return writers[kind]


def for_page(values: Floats, decimals: int) -> Floats:
    """With one more decimal than is shown. It is cut, as rounding twice would show 100.45 as 101."""
    scale = 10.0 ** (decimals + 1)
    cut: Floats = np.trunc((values * scale).round(6)) / scale
    return cut
