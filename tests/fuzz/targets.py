"""The parsers to fuzz. A target takes bytes, and may raise nothing but InputError."""

import gzip
import io
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

import numpy as np

from histopt.io.benchmark import FORMATS, parse_benchmark
from histopt.io.cases import read_case
from histopt.io.cases.layouts import LAYOUTS
from histopt.io.tables import read_table
from histopt.io.tables.cells import Cells
from histopt.io.tables.values.dates import date_labels, read_dates
from histopt.io.tables.values.numbers import read_numbers
from tests.fuzz import model_files, plan_files, planner_files, study_files
from tests.io import saving

SEPARATOR = b"\n\f\n"  # between the files of one input
_READ_PARTS = (
    ".rels", "workbook.xml", "sheet1.xml", "Strings.xml", "xl/styles.xml",
    "mimetype", "manifest.xml", "content.xml",
)  # fmt: skip


@dataclass(frozen=True)
class Target:
    run: Callable[[bytes, Path], None]  # the input, and an empty folder
    seeds: Callable[[], list[bytes]]
    damage: Callable[[bytes, Random], bytes] | None = None  # a kind of its own, for a strict format


def assert_sound(case):
    """Whatever is accepted must be fit for the engines."""
    network = case.network
    sites, customers = len(network.sites), len(network.customers)
    assert len(set(network.sites)) == sites > 0
    assert len(set(network.customers)) == customers > 0
    assert network.unit_cost.shape == (max(1, len(network.cost_periods)), sites, customers)
    assert (network.unit_cost >= 0).all()
    assert network.capacity.shape == (sites,)
    assert (network.capacity >= 0).all()
    for values in (network.fixed_cost, network.handling_cost):
        assert values.shape == (sites,)
        assert (np.isfinite(values) & (values >= 0)).all()
    assert case.demand or case.history
    if case.demand:
        assert case.demand.values.shape == (len(set(case.demand.periods)), customers)
        assert (np.isfinite(case.demand.values) & (case.demand.values >= 0)).all()
    if case.history:
        assert case.history.values.shape == (len(set(case.history.dates)), customers)
        assert not (np.isinf(case.history.values) | (case.history.values < 0)).any()
        assert not np.isnan(case.history.values).all()


def _benchmark(data, _folder):
    assert_sound(parse_benchmark(data, "file", list(FORMATS)[len(data) % len(FORMATS)]))


def _numbers(data, _folder):
    cells = Cells.of(data.decode(errors="replace").split("|"))
    assert read_numbers(cells, lambda: ".,"[len(data) % 2], percent=True).values.shape == (len(cells),)


def _dates(data, _folder):
    moments = read_dates(data.decode(errors="replace").split("|"), None).moments
    ordered = sorted({moment for moment in moments if moment is not None})
    assert len(set(date_labels(ordered))) == len(ordered)


def _case(data, folder):
    flags, *files = data.split(SEPARATOR)
    for name, content in zip(LAYOUTS, files, strict=False):
        if content:
            (folder / f"{name}.csv").write_bytes(content)
    where, _, columns = flags.decode(errors="replace").partition("|")
    assert_sound(read_case(folder, where=where.split(), columns=columns.split()))


def _case_seeds():
    clean = saving.clean_tables()
    wide = clean | {
        "demand": saving.wide_rows(
            "customer", saving.NAMES, ["Jan 2024", "Feb 2024"], np.transpose(saving.NOMINAL)
        ),
        "history": [
            ["Past"],
            *saving.wide_rows("", saving.DATES, saving.NAMES, saving.PAST),
            ["Total", 1, 2, 3],
        ],
        "costs": saving.wide_rows("", ["Köln", "007"], saving.NAMES, saving.UNIT_COST),
    }
    by_month = [
        ["Year", "Month", "customer", "demand", "forecast"],
        *([2024, 1, name, 1, 2] for name in saving.NAMES),
    ]
    forms = [
        (b"", clean, {}),
        (b"date>=2024-01-10 customer!=x|demand=demand", clean, {"delimiter": ";", "encoding": "cp1252"}),
        (b"", wide, {}),
        (b"", wide | {"customers": []}, {"delimiter": "\t"}),
        (b"", clean | {"costs": [], "demand": [], "history": by_month}, {}),
    ]
    return [
        SEPARATOR.join([flags, *(saving.csv_bytes(rows, **dialect) for rows in tables.values())])
        for flags, tables, dialect in forms
    ]


def _table(data, folder):
    (folder / "table").write_bytes(data)
    table = read_table(folder / "table", LAYOUTS["history"])
    assert len(table.dates("date").codes) == len(table.texts("customer")) == len(table.numbers("demand"))


def _table_seeds():
    rows = saving.clean_tables()["history"]
    texts = [saving.csv_bytes(rows, encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")]
    return [*texts, b"sep=,\n" + texts[2], gzip.compress(texts[0], mtime=0), saving.frame(rows).to_parquet()]


def _packed(pieces):
    """A zip file of names and contents in turn. It holds no time, so that runs repeat."""
    names = (name[:100].decode(errors="replace").replace("\0", "") or "part" for name in pieces[::2])
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in dict(zip(names, pieces[1::2], strict=False)).items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _workbook(data, folder):
    """Some seeds are unpacked, since a zip file's checksums stop most mutations."""
    _table(_packed(data.split(SEPARATOR)) if SEPARATOR in data else data, folder)


def _workbook_seeds():
    tables, seeds = {"history": saving.clean_tables()["history"]}, []
    with tempfile.TemporaryDirectory() as folder:
        seeds.append(saving.save_workbook(Path(folder, "t.xls"), tables).read_bytes())
        for name in ("t.xlsx", "t.ods"):
            with zipfile.ZipFile(saving.save_workbook(Path(folder, name), tables)) as archive:
                parts = [part for part in archive.namelist() if part.endswith(_READ_PARTS)]
                pieces = [piece for part in parts for piece in (part.encode(), archive.read(part))]
            seeds += [SEPARATOR.join(pieces), _packed(pieces)]
    return seeds


def _sound(read):
    return lambda data, folder: assert_sound(read(data, folder))


def _lines(*texts):
    return lambda: [text.encode() for text in texts]


TARGETS = {
    "benchmark": Target(_benchmark, _lines("2 2\n10 7.\n20 8.\n2 2 8\n3 6 15\n", "1 1 9 5 0 6\0 1")),
    "numbers": Target(
        _numbers, _lines("1.234|5|-2e3|", "1.234,5 €|(7)|2%|1 000", "۱٬۲۰۰٫۵|۱۲/۵|$1,00,000.25")
    ),
    "dates": Target(
        _dates,
        _lines(
            "2024-01-31 10:00|2024-W05-1|Q1 2024|2024M02",
            "01/02/2024|3.4.24|Jan 2010|Monday, 5th May 99",
            "201001|201013|2010-02",
            "40203|40210.5|7|1E+01",
            "۱۴۰۳/۱۲/۳۰|۵ بهمن ۸۸|Week 3|P4",
        ),
    ),
    "table": Target(_table, _table_seeds),
    "case": Target(_case, _case_seeds),
    "workbook": Target(_workbook, _workbook_seeds),
    "address": Target(planner_files.address, _lines(*planner_files.ADDRESS_SEEDS)),
    "point": Target(planner_files.point, _lines(*planner_files.POINT_SEEDS)),
    "cells": Target(planner_files.block, _lines(*planner_files.BLOCK_SEEDS)),
    "orders": Target(_sound(planner_files.orders), _lines(*planner_files.ORDER_SEEDS)),
    "distances": Target(_sound(planner_files.distances), _lines(*planner_files.DISTANCE_SEEDS)),
    "mps": Target(partial(model_files.model, "m.mps"), _lines(*model_files.MPS_SEEDS)),
    "lp": Target(partial(model_files.model, "m.lp"), _lines(*model_files.LP_SEEDS)),
    "uncertainty": Target(model_files.table, _lines(*model_files.TABLE_SEEDS)),
    "plan": Target(plan_files.plan, lambda: [plan_files.SAVED.read_bytes()], plan_files.replace_value),
    "plan-table": Target(plan_files.table, _lines(*plan_files.TABLE_SEEDS)),
    "study": Target(study_files.study, _lines(*study_files.SEEDS), study_files.replace_value),
    "solution": Target(model_files.solution, lambda: [model_files.SOLUTION.read_bytes()]),
}
