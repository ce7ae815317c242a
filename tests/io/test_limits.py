"""Small files that ask for a great deal are refused before the memory is taken."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from histopt.io import limits
from tests.io.saving import save_folder

# Reads each case with 300 MB of address space to spare, far less than any of them would fill.
CAPPED = """
import json, resource, sys
from pathlib import Path
import pyarrow.parquet
from histopt.api.check import check
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)
paths = Path(sys.argv[1]).iterdir()
cases = {path.name: check(path, format="orlib" if path.is_file() else None) for path in paths}
print(json.dumps({name: found.faults for name, found in cases.items()}))
"""
EXPECTED = {
    "sites": "sites pass the limit of 10,000",
    "customers": "customers pass the limit of 200,000",
    "dates": "periods or dates pass the limit of 100,000",
    "pairs": "sites by customers: 100,010,000 cells pass the limit",
    "sparse history": "dates by customers: 400,000,000 cells pass the limit",
    "rows": "rows pass the limit",
    "columns": "columns pass the limit",
    "ragged": "cells pass the limit",
    "file": "bytes pass the limit",
    "gzip": "unpacked bytes pass the limit",
    "zip": "unpacked bytes pass the limit",
    "far cell": "span more than the limit on memory",
    "last cell": "span more than the limit on memory",
    "parquet": "rows pass the limit",
    "benchmark": "cells pass the limit",
    "within the limits": "not enough memory",
}


def sites(count):
    return [["site", "capacity", "fixed_cost", "x", "y"], *([n, 1, 1, 0, 0] for n in range(count))]


def customers(count):
    return [["customer", "x", "y", "demand"], *([n, 0, 0, 1] for n in range(count))]


def history(count, customer):
    return [["date", "customer", "demand"], *([n, customer(n), 1] for n in range(count))]


def overstated_workbook():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = limits.UNPACKED_BYTES.most + 1
    return content.getvalue()


def far_cell_workbook(address):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write(address, 1)
    return content.getvalue()


def write_cases(root):
    small = {"sites": sites(1), "customers": customers(1)}
    for name, tables in {
        "sites": {"sites": sites(10_001)},
        "customers": {"customers": customers(200_001)},
        "dates": {"history": history(100_001, lambda _: 0)},
        "pairs": {"sites": sites(10_000), "customers": customers(10_001)},
        "within the limits": {"sites": sites(10_000), "customers": customers(10_000)},
        "sparse history": {"customers": customers(20_000), "history": history(20_000, lambda n: n)},
    }.items():
        save_folder(root / name, small | tables)
    for name, content in {
        "rows": b"\n" * (limits.TABLE_ROWS.most + 1),
        "columns": b"," * 5_000_000,
        "ragged": b"," * 100_000 + b"\n1" * 100_000,
        "file": b"",
        "gzip": gzip.compress(b"0" * 2**22) * 500,
        "zip": overstated_workbook(),
        "far cell": far_cell_workbook("ZZ100000"),
        "last cell": far_cell_workbook("XFD1048576"),
        "parquet": pd.DataFrame({"a": False}, index=range(limits.TABLE_ROWS.most + 1)).to_parquet(),
    }.items():
        (save_folder(root / name, small) / "history.csv").write_bytes(content)
    with (root / "file" / "history.csv").open("wb") as hollow:
        hollow.truncate(limits.FILE_BYTES.most + 1)
    (root / "benchmark").write_text("10000 200000 1 1")


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the cap on memory is set in Linux's way")
    root = tmp_path_factory.mktemp("limits")
    write_cases(root)
    run = subprocess.run([sys.executable, "-c", CAPPED, root], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize("name", EXPECTED)
def test_refused_under_a_cap_on_memory(faults, name):
    assert EXPECTED[name] in " ".join(faults[name])
