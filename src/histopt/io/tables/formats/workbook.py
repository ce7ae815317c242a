"""xlsx, xls and ods workbooks."""

import io
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from histopt.errors import InputError
from histopt.io import limits
from histopt.io.findings import Findings
from histopt.io.tables.grid import Grid, stack_rows

_ZIP_MARK, _XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SCRIPT = Path(__file__).with_name("workbook_process.py")
_BASE_MEMORY, _MEMORY_PER_BYTE = 2**29, 30
_BASE_SECONDS, _SECONDS_PER_BYTE = 30, 1e-6  # far more than a sound file takes


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MARK, _XLS_MARK))


class Workbook:
    def __init__(self, content: bytes, source: str, findings: Findings) -> None:
        self.source = source
        self._content = content
        size = self._unpacked_size()
        self._memory = _BASE_MEMORY + _MEMORY_PER_BYTE * size
        self._seconds = _BASE_SECONDS + _SECONDS_PER_BYTE * size
        self.sheets: list[str] = self._ask(None, source)
        if content.startswith(_XLS_MARK):
            findings.note(
                "in the xls format, errors such as #N/A read as blank and a cell shown as 2% reads as 0.02",
                "save it as xlsx if it has any",
                kind="old_format",
                source=source,
            )

    def grid(self, sheet: str) -> Grid:
        source = f"{self.source}, sheet {sheet!r}"
        # True equals 1, so it has to become text before equal cells are merged.
        rows = (
            [str(cell) if type(cell) is bool else cell for cell in row] for row in self._ask(sheet, source)
        )
        return Grid(source, stack_rows(rows, source), sheet=sheet)

    def _unpacked_size(self) -> int:
        if not self._content.startswith(_ZIP_MARK):
            return len(self._content)
        try:
            size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(self._content)).infolist())
        except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
            raise InputError(
                f"the workbook is damaged ({error})", "save it again", kind="damaged_file", source=self.source
            ) from None
        limits.UNPACKED_BYTES.enforce(size, self.source)
        return size

    def _ask(self, sheet: str | None, source: str) -> Any:
        request = pickle.dumps((self._content, self._memory, sheet))
        try:
            answer = subprocess.run(
                [sys.executable, "-P", _SCRIPT], input=request, capture_output=True, timeout=self._seconds
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"reading gave up after {self._seconds:.0f} s",
                "save the workbook again, or as CSV",
                kind="too_large",
                source=source,
            ) from None
        if answer.returncode == 0:
            return pickle.loads(answer.stdout)
        complaint = answer.stderr.decode(errors="replace").strip()
        if any(sign in complaint for sign in ("memory allocation", "MemoryError", "Cell limit")):
            raise InputError(
                "its cells span more than the limit on memory allows",
                "delete stray cells far from the table, or save it as CSV",
                kind="too_large",
                source=source,
            )
        if "PasswordError" in complaint:
            raise InputError(
                "the workbook has a password", "save a copy without one", kind="password", source=source
            )
        cause = complaint.rpartition("\n")[2].partition(": ")[2]
        raise InputError(
            f"cannot be read as a workbook ({cause!r:.100})",
            "save it again as xlsx",
            kind="damaged_file",
            source=source,
        )
