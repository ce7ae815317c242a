"""Time and memory of reading a case, as ratios to pandas: python -m benchmarks.reading [WORD ...]

The cases are generated. Each is read in a fresh process, and so are the same files by `pandas.read_csv`,
which is told their dialect and checks nothing. Each figure is the best of three.
Words choose the cases whose names hold one of them.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from histopt.io.cases import read_case


@dataclass(frozen=True)
class Style:
    """How the large table of a case is saved."""

    delimiter: str = ","
    decimal: str = "."
    quote: str = ""
    encoding: str = "utf-8"
    line_end: str = "\n"
    number: str = "{:.2f}"
    name: str = "{kind}{number}"
    with_codes: bool = False  # a column of random order codes, which is not read
    as_report: bool = False  # with a title, one value in twenty blank, and a row of totals

    def line(self, cells: list[str]) -> str:
        return (
            self.quote + (self.quote + self.delimiter + self.quote).join(cells) + self.quote + self.line_end
        )

    def names(self, kind: str, count: int) -> list[str]:
        letters = str.maketrans("0123456789", "aeioulmnrs")
        return [
            self.name.format(kind=kind, number=number, word=str(number).translate(letters))
            for number in range(1, count + 1)
        ]

    def numbers(self, values: np.ndarray) -> list[str]:
        joined = "|".join(map(self.number.format, values.tolist()))
        return joined.replace(".", self.decimal).replace("nan", "").split("|")


PLAIN = Style()
NAMED = Style(name="{kind}{word} Stores")
ALL_DIGITS = Style(number="{!r}")
QUOTED = Style(quote='"', number="{:,.2f}", name="{kind}{word} Springs, TX", line_end="\r\n")
EUROPEAN = Style(
    ";", ",", encoding="utf-8-sig", line_end="\r\n", name="{kind}ö{word} {number}", as_report=True
)
UNICODE = Style("\t", encoding="utf-16", line_end="\r\n", as_report=True)


def _lines(header: list[str], down: list[str], across: list[str], wide: bool, style: Style) -> Iterator[str]:
    random, totals = np.random.default_rng(0), np.zeros(len(across))
    if style.as_report:
        yield style.line(["Export of the planning system"]) + style.line_end
    yield style.line([header[0], *across] if wide else header + ["order"] * style.with_codes)
    for label in down:
        values = random.uniform(0, 5000, len(across))
        if style.as_report:
            values[random.random(len(values)) < 0.05] = np.nan
            totals += np.nan_to_num(values)
        cells = style.numbers(values)
        if wide:
            yield style.line([label, *cells])
        else:
            codes = [[random.bytes(16).hex() for _ in across]] if style.with_codes else []
            yield "".join([style.line([label, *rest]) for rest in zip(across, cells, *codes, strict=True)])
    if style.as_report:
        sums = style.numbers(totals) if wide else ["", *style.numbers(totals.sum(keepdims=True))]
        yield style.line(["Total", *sums])


def write_case(folder: Path, table: str, height: int, width: int, wide: bool, style: Style) -> None:
    """A history of `height` dates, or the costs of so many sites, for `width` customers."""
    sites, customers = style.names("S", height if table == "costs" else 1), style.names("C", width)
    save = partial(pd.DataFrame.to_csv, index=False)
    save(pd.DataFrame({"site": sites, "capacity": 5000, "fixed_cost": 100}), folder / "sites.csv")
    if table == "costs":
        header, down = ["site", "customer", "unit_cost"], sites
        save(pd.DataFrame({"customer": customers, "demand": 1}), folder / "demand.csv")
    else:
        header = ["date", "customer", "demand"]
        down = list(pd.date_range("2020-01-01", periods=height).strftime("%Y-%m-%d"))
        save(pd.DataFrame({"site": sites[0], "customer": customers, "unit_cost": 1}), folder / "costs.csv")
    with (folder / f"{table}.csv").open("w", encoding=style.encoding, newline="") as file:
        file.writelines(_lines(header, down, customers, wide, style))


def read_with_pandas(table: str, style: Style, folder: Path) -> list[pd.DataFrame]:
    dialect = {
        "sep": style.delimiter,
        "decimal": style.decimal,
        "thousands": "," if "," in style.number else None,
        "encoding": style.encoding,
        "skiprows": 2 * style.as_report,
    }
    return [pd.read_csv(path, **(dialect if path.stem == table else {})) for path in folder.iterdir()]


CASES = {
    "long history": ("history", 1000, 5000, False, PLAIN),
    "long history, 50,000 names": ("history", 60, 50_000, False, NAMED),
    "long history, quoted": ("history", 1000, 2000, False, QUOTED),
    "long history, European report": ("history", 1000, 2000, False, EUROPEAN),
    "long history, UTF-16 report": ("history", 1000, 2000, False, UNICODE),
    "long history, order codes": ("history", 500, 2000, False, Style(with_codes=True)),
    "wide history": ("history", 1000, 5000, True, PLAIN),
    "wide history, European report": ("history", 1000, 5000, True, EUROPEAN),
    "long costs": ("costs", 4461, 4461, False, PLAIN),
    "cost matrix": ("costs", 4461, 4461, True, PLAIN),
    "cost matrix, 17 digits": ("costs", 4461, 4461, True, ALL_DIGITS),
    "cost matrix, quoted": ("costs", 2000, 2000, True, QUOTED),
    "cost matrix, UTF-16 report": ("costs", 2000, 2000, True, UNICODE),
}


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _measure(read: Callable[[Path], object], folder: Path) -> tuple[float, float]:
    before, start = _peak_megabytes(), time.perf_counter()
    read(folder)
    return time.perf_counter() - start, _peak_megabytes() - before


def main(words: list[str]) -> None:
    print(
        f"{'case':32}{'values':>12}{'seconds':>9}{'pandas':>8}{'ratio':>7}{'MB':>8}{'pandas':>8}{'ratio':>7}"
    )
    # Writing has a process of its own too, since a child starts with its parent's peak of memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for label, (table, height, width, wide, style) in CASES.items():
            if words and not any(word in label for word in words):
                continue
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                fresh.submit(write_case, folder, table, height, width, wide, style).result()
                readers = (read_case, partial(read_with_pandas, table, style))
                runs = [[fresh.submit(_measure, read, folder).result() for read in readers] for _ in range(3)]
            (seconds, memory), rival = np.min(runs, axis=0)
            print(
                f"{label:32}{height * width:12,}{seconds:9.2f}{rival[0]:8.2f}{seconds / rival[0]:7.1f}"
                f"{memory:8.0f}{rival[1]:8.0f}{memory / rival[1]:7.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
