"""The reader's compact cells, against the csv module and `float` applied to one cell at a time."""

import csv
import io
import math
from random import Random

import numpy as np
import pandas as pd
import pytest

from histopt.errors import InputError
from histopt.io.cases import read_case
from histopt.io.findings import Findings
from histopt.io.tables import cells
from histopt.io.tables.cells import Cells
from histopt.io.tables.formats import encoding, scanning
from histopt.io.tables.formats.delimited import read_delimited
from histopt.io.tables.values.numbers import read_numbers
from tests.io.saving import assert_clean, refusal, save_folder


@pytest.fixture(params=[5, 2**19])
def any_block_size(request, monkeypatch):
    monkeypatch.setattr(scanning, "_BLOCK_BYTES", request.param)
    monkeypatch.setattr(scanning, "_MOST_BLOCK_BYTES", request.param)
    monkeypatch.setattr(cells, "_BATCH", request.param)
    monkeypatch.setattr(encoding, "_PIECE_BYTES", request.param)


def scanned(text, delimiter):
    scanner = scanning.Scanner(delimiter, list)
    blocks, rows = list(scanner.blocks(text.encode())), []
    for block in blocks:
        flat = Cells(scanner.shapes(), block.codes, block.digits).objects()
        rows += [row.tolist() for row in np.split(flat, np.cumsum(block.widths)[:-1])]
    return rows


def by_csv_module(text, delimiter):
    lines = io.StringIO(text, newline="")
    return [row or [""] for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)]


@pytest.mark.parametrize("delimiter", [",", "\t", " ", "؛", "1"])
def test_any_text_is_cut_or_refused_as_the_csv_module_does(any_block_size, delimiter):
    random, outcomes = Random(delimiter), set()
    pieces = [delimiter] * 5 + [
        '"',
        '"',
        '""',
        '"a,b"',
        " ",
        " ",
        "\n",
        "\r",
        "\r\n",
        "a",
        "ü",
        "،",
        "%",
        "0",
        "7",
    ]
    pieces += ["12345678", "0000000000123", "Saint Louis", "x" * 130]
    for _ in range(100):
        text = "".join(random.choices(pieces, k=random.randrange(25)))
        try:
            expected = by_csv_module(text, delimiter)
        except csv.Error:
            outcomes.add("refused")
            with pytest.raises(csv.Error):
                scanned(text, delimiter)
        else:
            outcomes.add("cut")
            assert scanned(text, delimiter) == expected, repr(text)
    assert outcomes == {"cut", "refused"}


def column_of(texts):
    content = "".join(f'"{text}";\n' for text in texts).encode()
    return read_delimited(content, "t", ";").cells[:, 0]


def numeral(random):
    def digits(most):
        return "".join(random.choices("00123456789", k=random.randint(1, most)))

    text = random.choice(["", "", "-", "+"]) + digits(random.choice([3, 8, 24]))
    text += random.choice(["", "." + digits(4), "." + digits(24), "." + digits(2) + "0" * 20])
    return text + random.choice(["", "", "e" + digits(1), "E-" + digits(2), "e+" + digits(3)])


def test_numbers_are_exactly_those_of_float(monkeypatch):
    monkeypatch.setattr(cells, "_BATCH", 500)
    random = Random(0)
    texts = [numeral(random) for _ in range(1000)]
    texts += [
        form.format(random.uniform(0, 1e4)) for form in ("{!r}", "{:.18e}", "{:.2f}") for _ in range(300)
    ]
    texts += ["9007199254740993", "9007199254740993.0000001", "9999999999999999999", "1e23", "0.1e-22"]
    for mark in ".,":
        column = column_of(text.replace(".", mark) for text in texts)
        assert read_numbers(column, lambda: "?").values.tolist() == list(map(float, texts))


def test_a_kind_of_number_is_read_as_each_of_its_cells_alone_would_be():
    random = Random(1)
    forms = [
        "#",
        "#.###",
        "#,###",
        "##,###",
        "#,###.##",
        "#.###,#",
        "# ###",
        "$#,###",
        "(##.#)",
        "##%",
        "#.#e#%",
    ]
    forms += [
        "#,##,###",
        "## €",
        "#'###.-",
        "۱#.#",
        "#٫#",
        "#٫#e#",
        "-#.##",
        "A#",
        "#-#",
        "#.#.#",
        "",
        "#e",
        "２#",
    ]
    for _ in range(150):
        chosen = random.choices(random.sample(forms, random.randint(1, 3)), k=12)
        texts = ["".join(random.choice("00159") if sign == "#" else sign for sign in form) for form in chosen]
        packed, alone = (
            read_numbers(column, lambda: ",", percent=True) for column in (column_of(texts), Cells.of(texts))
        )
        np.testing.assert_array_equal(packed.values, alone.values, err_msg=str(texts))
        assert (packed.mark, packed.doubtful, packed.currencies) == (
            alone.mark,
            alone.doubtful,
            alone.currencies,
        )


def test_the_commoner_decimal_mark_wins_however_late_it_comes():
    values = read_numbers(column_of(["1.5"] * 1200 + ["2,5"] * 1201), lambda: "?").values
    assert math.isnan(values[0])
    assert values[-1] == 2.5


def test_names_that_differ_in_any_digit_stay_apart(any_block_size):
    names = ["7", "07", "007", "9" * 19, "9" * 18 + "8", "1" * 25, "1" * 24 + "2", "a7", "7a", "5%", ""]
    codes, different = column_of(names + names[::-1]).distinct()
    assert different.tolist() == names
    assert codes.tolist() == [*range(11), *range(10, -1, -1)]


@pytest.mark.parametrize("name", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_is_the_same_in_blocks_of_any_size(any_block_size, tmp_path, name):
    assert_clean(read_case(save_folder(tmp_path, encoding=name, quoting=csv.QUOTE_ALL)))


def test_a_later_row_may_be_wider_and_lines_may_end_in_any_way(any_block_size):
    grid = read_delimited(b"title\r\ra,b\n1,2\r3,4,5\n6,7\r8,9", "t")
    rows = ["|".join(row) for row in grid.cells.objects()]
    assert rows == ["title||", "||", "a|b|", "1|2|", "3|4|5", "6|7|", "8|9|"]


def test_a_fault_in_a_later_block_has_its_own_line(any_block_size):
    with pytest.raises(InputError, match="t, line 41: a quotation mark"):
        read_delimited(b"a,1\n" * 40 + b'"b,2\nc,3\n', "t")
    with pytest.raises(InputError, match="t, line 41: the text is not valid"):
        encoding.as_utf8("\ufeffü,1234\n".encode() * 40 + b"abcd\xff,2\n", "t", None, Findings())


def test_a_matrix_names_the_cell_at_fault_after_customers_were_dropped(tmp_path):
    tables = {
        "sites": [["site", "capacity", "fixed_cost"], ["A", 1, 1], ["B", 1, 1]],
        "customers": [["customer", "demand"], ["north", 1], ["south", 1]],
        "costs": [["site", "elsewhere", "north", "south"], ["A", "?", 1, 2], ["B", "?", 3, -4]],
    }
    assert refusal(save_folder(tmp_path, tables)).endswith(
        "row 3, column 'south': '-4' is negative; give 0 or more."
    )


@pytest.mark.parametrize("seed", range(20))
def test_cutting_unread_columns_short_changes_nothing(seed, monkeypatch, tmp_path):
    draw = Random(seed)
    remarks = ["a1b2c3", '"x, 12"', '"two\nlines"', '"say ""7"""', '12" pipe', "", "   ", '" "', "é12", "x"]
    lines = ["code,date,customer,kind,demand,remark,late"]
    for row in range(400):
        late = draw.choice(remarks[5:8] if seed % 2 or row < 300 else remarks)
        cells = [f"{draw.getrandbits(90):x}", row // 4, f"C{row % 4}", draw.choice(["new", "old"]), row]
        lines.append(",".join(map(str, [*cells, draw.choice(remarks), late][: draw.choice([5, 7, 7, 7])])))
    odd = [lines[0], "Total,,,new,5,,", "abc,,C1,new,5,,", 'abc,1,C1,new,5,"open,', "abc,1,C1,new,5,x,,more"]
    lines.insert(draw.randrange(300, 400), odd[seed % 5])
    path = tmp_path / "history.csv"
    path.write_text("\n".join([*lines, "Source: the ledger,,,,,,"]), encoding="utf-8")

    def reading():
        try:
            case = read_case(history=path, where=["kind=new"], **others)
        except InputError as error:
            return str(error), error.notes
        return np.nan_to_num(case.history.values, nan=-1).tolist(), case.notes

    others = {
        "sites": pd.DataFrame({"site": ["A"], "capacity": 1, "fixed_cost": 1}),
        "costs": pd.DataFrame({"site": "A", "customer": ["C0", "C1", "C2", "C3"], "unit_cost": 1}),
    }
    whole, cuts, cut_short = reading(), [], scanning._cut_short
    monkeypatch.setattr(scanning, "_BLOCK_BYTES", 4096)
    monkeypatch.setattr(scanning, "_MOST_BLOCK_BYTES", 4096)
    monkeypatch.setattr(scanning, "_cut_short", lambda *block: cuts.append(1) or cut_short(*block))
    assert reading() == whole
    assert cuts
