"""From the bytes of a text file to its cells, a block of rows at a time.

Arrays only find where the cells end, and which have the same shape. The `csv` module then reads each shape
once, so it decides what quotes mean and which are wrong.
"""

import _csv
import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from histopt.arrays import Bools, Ints
from histopt.io.tables.cells import (
    MOST_SLOTS,
    SLOT,
    Codes,
    Digits,
    Shapes,
    as_objects,
    fingerprints,
    numbered,
)
from histopt.io.tables.grid import Unread

Bytes = NDArray[np.uint8]
_BLOCK_BYTES, _MOST_BLOCK_BYTES = 2**18, 2**23
_SCRATCH_BYTES = 2**23
_CELLS_PER_SPELLING = 20  # with fewer in a block, looking the spellings up takes most of the time
_LONGEST_COMPARED = 128  # bytes; longer cells are rare, and are looked up one by one
_MOST_REMEMBERED = 2**18  # spellings of shapes, which a column of free text would add without end
_HIDDEN = b"\xff"  # stands for a digit. It is no part of UTF-8, and unlike NUL no padding either
_LINE_FEED, _RETURN, _QUOTE, _SPACE = b'\n\r" '
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
_IS_ALPHANUMERIC = np.array([bytes([byte]).isalnum() for byte in range(256)])
_LAST_DIGITS = ~_FIRST_BYTES[::-1] & np.uint64(0x0F0F0F0F0F0F0F0F)


@dataclass(frozen=True, eq=False)
class Block:
    """Cells laid end to end."""

    codes: Codes
    digits: Digits
    widths: Ints  # of the rows
    line_prints: Digits | None = None


def strict_reader(lines: Iterable[str], delimiter: str) -> "_csv.Reader":
    # Strict, because a quote that is never closed would swallow the rows below it without a word.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


class Scanner:
    """Raises csv.Error where `strict_reader` would."""

    def __init__(self, delimiter: str, clean: Callable[[list[str]], Iterable[str]]) -> None:
        self._delimiter, self._clean = delimiter, clean
        self._mark = delimiter.encode()
        self._others = bytes(byte for byte in range(256) if byte not in b"0123456789" or byte in self._mark)
        self.unread: Unread | None = None  # may be set between blocks
        self.prints_lines = False  # and so may this
        self._size = _BLOCK_BYTES
        self._code_of_shape = {"": 0}
        self._code_of_spelling: dict[bytes, int] = {}

    def shapes(self) -> Shapes:
        slots = np.fromiter(map(str.count, self._code_of_shape, repeat(SLOT)), dtype=np.int64)
        return Shapes(as_objects(self._code_of_shape), slots)

    def blocks(self, content: bytes) -> Iterator[Block]:
        # Once it has freed this much at a time, glibc reuses the blocks' scratch memory and maps none anew.
        np.empty(min(len(content), _SCRATCH_BYTES), dtype=np.uint8)
        start = 0
        while start < len(content):
            stop = start + self._size + content.startswith(b"\r\n", start + self._size - 1)
            text = content[start:stop]
            if stop >= len(content) and not text.endswith((b"\n", b"\r")):
                text += b"\n"
            edges, ends, row_ends = _find_cells(text, self._mark)
            if len(row_ends):
                count = row_ends[-1] + 1
                block = self._block(
                    text[: edges[count]], edges[:count], ends[:count] - edges[:count], row_ends
                )
                if self.prints_lines:
                    firsts = edges[row_ends + 1 - block.widths]
                    block = replace(block, line_prints=_line_prints(text, firsts, ends[row_ends] - firsts))
                yield block
                start += int(edges[count])
            elif stop >= len(content) or len(text) - edges[-1] > 8 * csv.field_size_limit():
                raise csv.Error("unexpected end of data")
            else:
                self._size *= 2

    def _block(self, text: bytes, starts: Ints, lengths: Ints, row_ends: Ints) -> Block:
        """Order numbers and remarks have a shape each, so those that nobody reads are cut short first."""
        widths, unread = np.diff(row_ends, prepend=-1), self.unread
        if unread is None or self._mark.isalnum():
            return Block(*self._packed(text, starts, lengths), widths)
        firsts = (row_ends + 1 - widths)[widths > max(unread.keys)]
        ends = row_ends[widths > max(unread.keys)]
        cells = firsts[:, None] + unread.columns
        wanted = cells <= ends[:, None]
        codes, digits = self._packed(*_cut_short(text, starts, lengths, cells[wanted]))
        keys = codes[firsts[:, None] + unread.keys]
        if (is_odd := (keys == 0) | (keys == unread.header.codes[unread.keys])).any():
            wanted[is_odd.any(axis=1)] = False
            codes, digits = self._packed(*_cut_short(text, starts, lengths, cells[wanted]))
        return Block(codes, digits, widths)

    def _packed(self, text: bytes, starts: Ints, lengths: Ints) -> tuple[Codes, Digits]:
        data = np.frombuffer(text, dtype=np.uint8)
        is_digit = data - np.uint8(ord("0")) < 10
        if self._mark.isdigit():
            is_digit &= data != self._mark[0]
        hidden = (data | -is_digit.view(np.uint8)).tobytes()
        numbers, used, spellings = _different(hidden, starts, lengths)
        counts = _spread(np.fromiter(map(bytes.count, spellings, repeat(ord(SLOT))), np.int64), used, numbers)
        ends = np.cumsum(counts)
        if counts.max() > MOST_SLOTS:
            hidden = _with_late_digits(hidden, text, ends - counts, counts)
            numbers, used, spellings = _different(hidden, starts, lengths)
            ends, counts = ends - np.maximum(counts - MOST_SLOTS, 0), np.minimum(counts, MOST_SLOTS)
        if len(spellings) * _CELLS_PER_SPELLING > len(starts) and self._size < _MOST_BLOCK_BYTES:
            self._size *= 2
        digits = _integers(text.translate(None, self._others), ends, counts)
        return _spread(self._codes(spellings), used, numbers), digits

    def _codes(self, spellings: list[bytes]) -> Codes:
        known, shapes = self._code_of_spelling, self._code_of_shape
        codes = np.fromiter(map(known.get, spellings, repeat(-1)), dtype=np.int32)
        places = np.flatnonzero(codes < 0)
        new = [spellings[place] for place in places.tolist()]
        texts = [row[0] if row else "" for row in strict_reader(map(bytes.decode, new), self._delimiter)]
        found = [shapes.setdefault(shape, len(shapes)) for shape in self._clean(texts)]
        if len(known) < _MOST_REMEMBERED:
            known.update(zip(new, found, strict=True))
        codes[places] = found
        return codes


def _find_cells(text: bytes, mark: bytes) -> tuple[Ints, Ints, Ints]:
    """Where the cells start (and the one after them would), where they end, and which end a row."""
    data = np.frombuffer(text, dtype=np.uint8)
    is_mark, is_break = data == mark[0], data == _LINE_FEED
    for offset, byte in enumerate(mark[1:], 1):
        is_mark[:-offset] &= data[offset:] == byte
    has_returns = b"\r" in text
    if has_returns:
        is_break |= data == _RETURN
    is_end = is_mark | is_break
    if mark == b" ":  # spaces that begin a cell are passed over
        is_end &= is_break | np.append(False, ~is_end[:-1])
    if has_returns:
        is_pair = np.append((data[:-1] == _RETURN) & (data[1:] == _LINE_FEED), False)
        is_end[1:] &= ~is_pair[:-1]
    ends = np.flatnonzero(is_end)
    if b'"' in text:
        ends = ends.compress(~_quoted(ends, data, is_break | np.roll(is_mark, len(mark) - 1), mark != b" "))
    ends_row = is_break[ends]
    starts = np.append(0, ends + (1 if len(mark) == 1 else np.where(ends_row, 1, len(mark))))
    if has_returns:
        starts[1:] += is_pair[ends]
    return starts, ends, np.flatnonzero(ends_row)


def _quoted(places: Ints, data: Bytes, precedes_cell: Bools, skip_spaces: bool) -> Bools:
    """Which places lie within quotes.

    Quotes in pairs change nothing. An odd one opens or closes if it stands where a cell could begin.
    Anywhere else it closes, or is text as in 12" pipe, and either way what follows it is outside.
    """
    quotes = np.flatnonzero(data == _QUOTE)
    if not (apart := np.diff(quotes, prepend=-2) > 1).all():
        runs = np.flatnonzero(apart)
        quotes = quotes[runs[np.diff(runs, append=len(quotes)) % 2 == 1]]
    before = quotes - 1
    if skip_spaces and (spaced := (data[before] == _SPACE) & (before >= 0)).any():
        solid = np.append(-1, np.flatnonzero(data != _SPACE))
        before[spaced] = solid[np.searchsorted(solid, before[spaced]) - 1]
    switches = precedes_cell[before] | (before < 0)
    if switches[::2].all():  # as in most files, so that they open and close in turn
        is_open = np.zeros(len(quotes), dtype=bool)
        is_open[::2] = True
    else:
        count = np.cumsum(switches)
        is_open = np.equal((count - np.maximum.accumulate(count * ~switches)) & 1, 1)
    return np.repeat(np.append(False, is_open), np.diff(quotes, prepend=0, append=len(data)))[places]


def _cut_short(text: bytes, starts: Ints, lengths: Ints, cells: Ints) -> tuple[bytes, Ints, Ints]:
    """With only the first letter of these cells, where that shows that they are filled and well quoted."""
    data = np.frombuffer(text, dtype=np.uint8)
    cells = cells[(lengths[cells] > 2) & (lengths[cells] < csv.field_size_limit())]
    first, end = starts[cells], starts[cells] + lengths[cells]
    is_quoted = data[first] == _QUOTE
    is_safe = _IS_ALPHANUMERIC[data[first + is_quoted]]
    if is_quoted.any():
        quotes = np.append(np.flatnonzero(data == _QUOTE), [-1, -1])
        is_safe &= ~is_quoted | (quotes[np.searchsorted(quotes[:-2], first) + 1] == end - 1)
    cells, first, end, letter = cells[is_safe], first[is_safe], end[is_safe], (first + is_quoted)[is_safe]
    runs = np.diff(np.column_stack([first, end]).ravel(), prepend=0, append=len(data))
    kept = np.repeat(np.arange(len(runs)) & 1 == 0, runs)
    kept[letter] = True
    lost = np.zeros(len(starts), dtype=np.int64)
    lost[cells] = lengths[cells] - 1
    return data[kept].tobytes(), starts - np.cumsum(lost) + lost, lengths - lost


def _words(text: bytes) -> Digits:
    """The eight bytes from each place on, as one integer."""
    return np.ndarray(len(text) + 1, dtype="<u8", buffer=text + bytes(8), strides=(1,))


def _line_prints(text: bytes, starts: Ints, lengths: Ints) -> Digits:
    """The sum of the fingerprints of each line's words, each with its place in the line."""
    counts = lengths // 8 + 1
    firsts = np.cumsum(counts) - counts
    done = 8 * (np.arange(counts.sum()) - np.repeat(firsts, counts))
    words = _words(text)[np.repeat(starts, counts) + done]
    words[firsts + counts - 1] &= _FIRST_BYTES[lengths % 8]
    return np.add.reduceat(fingerprints(words + _mixed(done.view(np.uint64))), firsts)


def _different(text: bytes, starts: Ints, lengths: Ints) -> tuple[Ints, Ints, list[bytes]]:
    """A number for each cell that only its spelling has, the numbers in use, and their spellings.

    Cells are numbered by their first eight bytes. Those that go on are numbered again, by their number so
    far and as many more bytes as fit beside it.
    """
    words = _words(text)
    numbers, seen = numbered(_mixed(words[starts] & _FIRST_BYTES.take(lengths, mode="clip")))
    count, done, longer = len(seen), 8, np.flatnonzero(lengths > 8)
    own, places, left = numbers[longer], starts[longer], lengths[longer]
    while len(longer):
        step = (64 - len(seen).bit_length()) // 8
        if done < _LONGEST_COMPARED:
            more = words[places + done] & _FIRST_BYTES[: step + 1].take(left - done, mode="clip")
            own, seen = numbered(_mixed(more | own.view(np.uint64) << np.uint64(8 * step)))
        else:
            own = seen = np.arange(len(longer))
            step = len(text)
        done += step
        if not (goes_on := left > done).all():
            numbers[longer] = count + own
            count, kept = count + len(seen), np.flatnonzero(goes_on)
            longer, own, places, left = longer[kept], own[kept], places[kept], left[kept]
    sample = np.full(count, -1)
    sample[numbers] = np.arange(len(numbers))
    used = np.flatnonzero(sample >= 0)
    first, last = starts[sample[used]], starts[sample[used]] + lengths[sample[used]]
    data = np.frombuffer(text, dtype=np.uint8)
    text = (data * (data != _HIDDEN[0])).tobytes()  # with slots
    return numbers, used, [text[start:end] for start, end in zip(first.tolist(), last.tolist(), strict=True)]


def _mixed(keys: Digits) -> Digits:
    """Different keys stay different, and no longer crowd together in pandas' hash table as text does."""
    keys *= np.uint64(0x9E3779B97F4A7C15)
    return keys


def _spread(values: NDArray[Any], used: Ints, numbers: Ints) -> NDArray[Any]:
    """Give each cell the value of its spelling."""
    table = np.zeros(used[-1] + 1, dtype=values.dtype)
    table[used] = values
    return table.take(numbers)


def _with_late_digits(hidden: bytes, text: bytes, firsts: Ints, counts: Ints) -> bytes:
    """The digits for which a cell has no slots left are shown again."""
    data = np.frombuffer(hidden, dtype=np.uint8).copy()
    places = np.flatnonzero(data == _HIDDEN[0])
    late = places[np.arange(len(places)) - np.repeat(firsts, counts) >= MOST_SLOTS]
    data[late] = np.frombuffer(text, dtype=np.uint8)[late]
    return data.tobytes()


def _integers(digits: bytes, ends: Ints, counts: Ints) -> Digits:
    """The integers that so many digits before these places spell."""
    words = _words(bytes(8) + digits)
    values = _eight_digits(words[ends], counts)
    for done in range(8, int(counts.max()), 8):
        more = np.flatnonzero(counts > done)
        values[more] += _eight_digits(words[ends[more] - done], counts[more] - done) * np.uint64(10**done)
    return values


def _eight_digits(words: Digits, counts: Ints) -> Digits:
    """The value of each word's last digits. Neighbours are joined into twos, into fours and into eight."""
    words &= _LAST_DIGITS.take(counts, mode="clip")
    for size, keep in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        words *= np.uint64(1 + (10**size << 8 * size))
        words >>= np.uint64(8 * size)
        words &= np.uint64(keep)
    return words
