"""CSV and its relatives."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from histopt.errors import InputError
from histopt.io import limits
from histopt.io.tables.cells import Cells, batches
from histopt.io.tables.formats.scanning import Scanner, strict_reader
from histopt.io.tables.grid import Grid, Unread, enforce_shape, lay_rows
from histopt.io.tables.names import trim, unescape_cell

_DELIMITERS = "\t;|؛,"  # a tie goes to the earlier, since commas are also found inside numbers and names
_DECLARED = re.compile(rb'"?sep=([^\r\n"\x80-\xff])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_BREAK = re.compile(rb"[\r\n]|\Z")
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 2**20
_LEAST_SAMPLE_ROWS = 10
_FindUnread = Callable[[Grid], Unread | None]


def read_delimited(
    content: bytes, source: str, given: str | None = None, unread: _FindUnread = lambda top: None
) -> Grid:
    """`content` is UTF-8, and `given` the delimiter that the user named.

    `unread` is shown the top of a large file. Further down, the columns that it names may be cut short.
    """
    content = content.rstrip(b"\x1a")
    feeds, returns = _count(content, b"\n"), _count(content, b"\r")
    limits.TABLE_ROWS.enforce(max(feeds, returns), source)
    declared = _DECLARED.match(content)
    _limit_columns(content, declared[1].decode() if declared else _DELIMITERS + (given or ""), source)
    if declared:
        delimiter, content = declared[1].decode(), content[declared.end() :]
    else:
        delimiter = _delimiter(content, given)
    if len(content) > limits.TABLE_CELLS.most:
        limits.TABLE_CELLS.enforce(_count(content, delimiter.encode()), source)
    try:
        return _rectangle(content, delimiter, max(feeds, returns) + 1, source, unread)
    except csv.Error as error:
        line, cause = _first_fault(content, delimiter)
        raise InputError(
            f"a quotation mark is not closed where its cell ends, or the cell is too long ({cause or error})",
            "close the quote, and double one inside a cell",
            kind="open_quote",
            source=source,
            row=line,
            place=f"{source}, line {line}",
        ) from None


def _count(content: bytes, mark: bytes) -> int:
    """Several times as fast as `bytes.count`, for one byte."""
    if len(mark) > 1:
        return content.count(mark)
    data = np.frombuffer(content, dtype=np.uint8)
    return sum(int(np.count_nonzero(data[batch] == mark[0])) for batch in batches(len(data)))


def _rectangle(content: bytes, delimiter: str, lines: int, source: str, unread: _FindUnread) -> Grid:
    """Room is made once, unless a later row is wider."""
    scanner, height = Scanner(delimiter, _clean_all), 0
    codes, digits = np.zeros((0, 0), dtype=np.int32), np.zeros((0, 0), dtype=np.uint64)
    widths, prints = [np.zeros(0, dtype=np.int64)], []
    scanner.prints_lines = True
    for block in scanner.blocks(content):
        if len(widths) == 2:  # a second block, so the file is large
            top = Cells(scanner.shapes(), codes[:height], digits[:height])
            scanner.unread = unread(Grid(source, top))
            scanner.prints_lines = scanner.unread is not None
        bottom, width = height + len(block.widths), max(codes.shape[1], int(block.widths.max()))
        enforce_shape(bottom, width, source)
        if bottom > len(codes) or width > codes.shape[1]:
            room = min(lines if bottom <= lines else 2 * bottom, limits.TABLE_CELLS.most // width), width
            codes, digits = _enlarged(codes[:height], room), _enlarged(digits[:height], room)
        lay_rows(codes, height, block.codes, block.widths)
        lay_rows(digits, height, block.digits, block.widths)
        widths.append(block.widths)
        prints += [] if block.line_prints is None else [block.line_prints]
        height = bottom
    cells = Cells(scanner.shapes(), codes[:height], digits[:height])
    line_prints = None if scanner.unread is None else np.concatenate(prints)
    return Grid(source, cells, delimiter=delimiter, widths=np.concatenate(widths), line_prints=line_prints)


def _enlarged(array: NDArray[Any], shape: tuple[int, int]) -> NDArray[Any]:
    larger = np.zeros(shape, dtype=array.dtype)
    larger[: len(array), : array.shape[1]] = array
    return larger


def _clean_all(texts: list[str]) -> Iterable[str]:
    joined = "".join(texts)
    return map(str.strip if joined.isascii() and "'" not in joined and '"' not in joined else _clean, texts)


def _clean(text: str) -> str:
    text = trim(text)
    if not text.startswith(("'", '="')):
        return text
    # ="007" is how some exports keep a spreadsheet from making a number of a code.
    return text[2:-1] if text[0] == "=" and text.endswith('"') else unescape_cell(text)


def _limit_columns(content: bytes, marks: str, source: str) -> None:
    """Count the cells of very long lines before the parser makes an object of each."""
    most, start = limits.TABLE_COLUMNS.most, 0
    while start + most < len(content):
        end = max(content.rfind(each, start, start + most) for each in (b"\n", b"\r"))
        if end < 0:
            end = next(_BREAK.finditer(content, start + most)).start()
            limits.TABLE_COLUMNS.enforce(
                max(content.count(mark.encode(), start, end) for mark in marks), source
            )
        start = end + 1


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")


def _first_fault(content: bytes, delimiter: str) -> tuple[int, csv.Error | None]:
    """The line on which the first broken row begins, and what is wrong with it."""
    reader, last_whole = strict_reader(_lines(content), delimiter), 0
    try:
        for _ in reader:
            last_whole = reader.line_num
    except csv.Error as error:
        return last_whole + 1, error
    return last_whole + 1, None


def _delimiter(content: bytes, given: str | None) -> str:
    sample = list(_first_lines(content))
    agreement = {mark: _agreement(sample, mark) for mark in _DELIMITERS + (given or "")}
    if given and agreement[given] > 1:
        return given
    best = max(agreement, key=agreement.__getitem__)
    if agreement[best] > 1 or (agreement[best] and len(content[:4096].strip().splitlines()) == 1):
        return best
    return ","


def _first_lines(content: bytes) -> Iterator[str]:
    size = 0
    for count, line in enumerate(itertools.islice(_lines(content), _SAMPLE_ROWS)):
        if size > _SAMPLE_CHARACTERS and count >= _LEAST_SAMPLE_ROWS:
            return
        size += len(line)
        yield line


def _agreement(lines: list[str], mark: str) -> int:
    """How many of the first rows this mark cuts into the same number of cells."""
    if not any(mark in line for line in lines):
        return 0
    widths: Counter[int] = Counter()
    try:
        for row in csv.reader(lines, delimiter=mark):
            if len(row) > 1:
                widths[len(row)] += 1
    except csv.Error:
        pass  # with the wrong mark a wide row is one overlong cell
    return max(widths.values(), default=0)
