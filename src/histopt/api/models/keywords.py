"""The options of `robustify`."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

from histopt.api.keywords import EffortOptions, JobOptions, Numbers, RadiusOptions, Rule, Share
from histopt.io.options import PathOrFrame, ReadingOptions
from histopt.option import BANDS, COUNTS, LEVEL, RANGES, RULE, THREADS, Option, declared, one_of

_EFFORT = declared(EffortOptions)


def _row_sets(given: Any) -> dict[str, dict[str, Any]]:
    """From {"ROW": {"set": "ellipsoid", "omega": 2}}, or from texts such as "ROW:ellipsoid omega=2"."""
    if not isinstance(given, Mapping):
        texts = [
            str(text).rpartition(":") for text in (given if isinstance(given, list | tuple) else [given])
        ]
        given = {row: _words(text) for row, _, text in texts}
    if not all(row and isinstance(options, Mapping) for row, options in given.items()):
        raise ValueError("a row, a colon, a set and its options, as in 'labour:ellipsoid omega=2'")
    return {str(row): dict(options) for row, options in given.items()}


def _words(text: str) -> dict[str, str]:
    pairs = (word.rpartition("=") for word in re.sub(r"\s*([=,])\s*", r"\1", text).split())
    return {name.replace("-", "_") or "set": value for name, _, value in pairs}


def _sense(given: Any) -> str:
    word = str(given).lower().replace("z", "s")
    return str(one_of("minimise", "maximise")({"min": "minimise", "max": "maximise"}.get(word, word)))


class ModelJobOptions(JobOptions, total=False):
    write: Annotated[
        str | os.PathLike[str] | None,
        Option(None, "FILE", "Save the counterpart as .mps or .lp, perhaps with .gz.", flag_type=Path),
    ]


class ModelOptions(TypedDict, total=False):
    sense: Annotated[
        str | None,
        Option(
            _sense, "NAME", "minimise or maximise the objective as the file holds it, whatever the file says."
        ),
    ]


class _BandOptions(TypedDict, total=False):
    set: Annotated[
        str | None,
        Option(
            lambda name: str(name).lower(),
            "NAME",
            "box (the default), ellipsoid, polyhedral, a mix such as box-ellipsoid, multirange or multiband.",
        ),
    ]
    ranges: Annotated[
        Numbers | None,
        Option(RANGES, "LIST", "Multiples of each deviation, signed for multiband: 1,0.8. Default 1."),
    ]
    budgets: Annotated[
        Numbers | None, Option(COUNTS, "LIST", "For each range, the most coefficients of a row that use it.")
    ]
    min_counts: Annotated[
        Numbers | None, Option(COUNTS, "LIST", "multiband: the fewest coefficients in each band.")
    ]


class RowSetOptions(_BandOptions, RadiusOptions):
    """What states the set of a row."""


class ModelSetOptions(RowSetOptions, total=False):
    row_set: Annotated[
        Mapping[str, RowSetOptions] | Sequence[str] | None,
        Option(
            _row_sets,
            "ROW:SET",
            "Another set for a row or pattern: 'labour:ellipsoid omega=2'. Repeatable.",
            flag_type=list[str],
        ),
    ]


class ModelProtectionOptions(TypedDict, total=False):
    protection: Annotated[
        Share | None,
        Option(LEVEL, "P", "The share of cases in which the uncertain rows must hold, such as 0.95."),
    ]
    rule: Annotated[
        Rule | None,
        Option(RULE, "NAME", "measured (the default, with observed values) or formula, the paper's rule."),
    ]
    bands: Annotated[int | None, Option(BANDS, "K", "The number of bands in each row's histogram.")]


class ModelEffortOptions(TypedDict, total=False):
    time_limit: Annotated[float | None, _EFFORT["time_limit"]]
    gap: Annotated[Share | None, _EFFORT["gap"]]
    seed: Annotated[int | None, replace(_EFFORT["seed"], default=None)]  # recorded only if given
    threads: Annotated[int | None, Option(THREADS, "N", "For the solver. Default 1.")]


class AdaptiveOptions(TypedDict, total=False):
    adjust: Annotated[
        PathOrFrame | None,
        Option(
            None,
            "TABLE",
            "Column and sees: the variables that wait, and the parameters that each may see.",
            flag_type=Path,
        ),
    ]
    recourse: Annotated[
        Literal["affine", "exact"] | None,
        Option(
            one_of("affine", "exact"),
            "NAME",
            "affine (the default), a linear rule for each; or exact, the best response.",
        ),
    ]
    observations: Annotated[
        PathOrFrame | None,
        Option(None, "TABLE", "Date, parameter and value: the parameters' past values.", flag_type=Path),
    ]


class ModelKeywords(AdaptiveOptions, ModelSetOptions, ReadingOptions):
    """What `robustify` takes beside the options that it names."""
