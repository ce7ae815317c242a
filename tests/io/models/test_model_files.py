"""Model files are read as they are meant or refused, and what is written reads back anywhere."""

import gzip
from dataclasses import replace

import highspy
import numpy as np
import pandas as pd
import pyscipopt
import pytest

from histopt.errors import InputError
from histopt.io.models import model_bytes, parse_model, read_model
from histopt.milp.solvers.records import Request
from histopt.milp.solvers.run import solve
from histopt.runtime.control import RunControl
from tests.fuzz.model_files import LP, MPS

INF = np.inf


def lp(rows, objective="x + y", rest=""):
    return parse_model(f"Minimize\n {objective}\nSubject To\n {rows}\n{rest}\nEnd\n".encode(), "m.lp").model


def mps(old="", new=""):
    assert old in MPS
    return parse_model(MPS.replace(old, new, 1).encode(), "m.mps")


def rows_of(model):
    return [
        (lower, row.tolist(), upper)
        for lower, row, upper in zip(model.row_lower, model.matrix.toarray(), model.row_upper, strict=True)
    ]


@pytest.mark.parametrize("text, name", [(MPS, "m.mps"), (LP, "m.lp")])
def test_both_formats_give_the_model_written_out_by_hand(text, name):
    model = parse_model(text.encode(), name).model
    assert (model.maximise, model.offset, model.cost.tolist()) == (True, 7, [3, 2, -1])
    assert rows_of(model) == [(-INF, [1, 1, 0], 4), (1, [1, 0, -1], 3), (2, [0, 1, 1], 2)]
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, 0, -INF], [3.5, 10, INF])
    assert model.is_integer.tolist() == [False, True, False]
    assert (model.objective_name, model.row_names) == ("profit", ("room", "band", "tie"))


@pytest.mark.parametrize(
    "text, expected",
    [
        ("x + 3 >= 5", [(2, [1, 0], INF)]),
        ("c: 2x+3y=<4", [(-INF, [2, 3], 4)]),
        ("x + x - - y > 1e1", [(10, [2, 1], INF)]),
        ("x >= 2 y - 1", [(-1, [1, -2], INF)]),
        ("x >= 2\n y <= 3\n - x - y >= -9", [(2, [1, 0], INF), (-INF, [0, 1], 3), (-9, [-1, -1], INF)]),
        ("4 >= x\n + 2 * y", [(-INF, [1, 2], 4)]),
        ("r: 8 >= x - y + 1 >= -2", [(-3, [1, -1], 7)]),
        ("c:\n+1 x\n-2 y\n<=\n-3\n", [(-INF, [1, -2], -3)]),
        ("end: x <= 1e30 \\ no limit\n 1st: y == 1", [(-INF, [1, 0], INF), (1, [0, 1], 1)]),
    ],
)
def test_lp_rows(text, expected):
    assert rows_of(lp(text)) == expected


def test_lp_bounds():
    model = lp("x + y + b >= 1", rest="Bounds\n -inf <= x\n -5 <= y <= Infinity\n b <= 7\nBinary\n b")
    assert (model.lower.tolist(), model.upper.tolist()) == ([-INF, -5, 0], [INF, INF, 1])


def test_a_word_in_the_place_of_a_number_is_pointed_out():
    rows = "x <= 10k\n x <= z\n y <= z\n y <= 2 w\nBounds\n w <= 1"
    (note,) = parse_model(f"Maximize\n x + y\nSubject To\n {rows}\nEnd".encode(), "m.lp").notes
    assert "read as variables: 'k'." in note
    assert (note.kind, note.source, note.warning) == ("lone_variables", "m.lp", True)


def test_a_fault_gives_its_line_and_remedy_as_fields():
    with pytest.raises(InputError) as error:
        lp("5 <= x + y <= 1")
    (fault,) = error.value.faults
    assert (fault.source, fault.row, fault.remedy) == ("m.lp", 4, "swap the two")


def test_names_may_resemble_what_is_refused():
    model = lp("nanny + NA + Ulm\u2013Bonn + t(\u22121) + free >= 1", "bins", "Generals\n bins\n unused")
    assert model.is_integer.tolist() == [True, False, False, False, False, False, True]


def test_lp_names():
    model = lp("inflow + flow[a-b,2] >= 1\n c1: max + e1 >= 1", objective="inflow")
    assert model.column_names == ("inflow", "flow[a-b,2]", "max", "e1")
    assert model.row_names == ("c1_2", "c1")


@pytest.mark.parametrize(
    "text, rest, message",
    [
        ("x y >= 1", "", "line 4: found 'y'"),
        ("x + y", "", "found 'End'"),
        ("2 (x + y) <= 1", "", r"found '\('"),
        ("x/2 <= 1", "", "division"),
        ("3,5x <= 1", "", "found ','"),
        ("x <= 1,5", "", "found ','"),
        ("x + [ y ^2 ] <= 1", "", "quadratic"),
        ("c: x = 1 -> y <= 1", "", "indicator"),
        ("1 <= x >= 0", "", "do not form a range"),
        ("c: x <= 1\n c: y <= 1", "", "a second row is called 'c'"),
        ("x + inf >= 1", "", "rename it"),
        ("5 <= x + y <= 1", "", "swap the two"),
        ("x >= inf", "", "infinite"),
        ("1e99 x >= 1", "", "too large"),
        ("x >= 1", "Bounds\n x + y <= 1", "one plain variable"),
        ("x >= 1", "Bounds\n cap: x <= 1", "a bound has no name.*under Subject To"),
        ("x >= 1", "Semi-continuous\n x", "not supported"),
        ("x >= 1", "SOS\n s1: S1:: x:1 y:2", "not supported"),
        ("x + bin >= 1", "Generals\n bin\n x", "both a variable and a section"),
        ("x - y <= nan", "", "line 4: 'nan' stands for a missing number"),
        ("x <= #N/A", "", "missing number"),
        ("x <= 1.#INF", "", "missing number"),
        ("x - y <= \u22122", "", "typeset dash"),
        ("x\u2212y <= 2", "", "typeset dash"),
        ("\u2013x + y <= 2", "", "typeset dash"),
        ("x <= 1_000", "", "'1_000' is not a number"),
        ("x >= 1", "Binary\n y\nint\n x", "line 7: 'int' is neither a variable"),
        ("x >= 1", "General\n y\nSemicontinuous\n x", "nor a section"),
        ("x >= 1", "End\n y >= 1", "nothing after End"),
    ],
)
def test_lp_refusals(text, rest, message):
    with pytest.raises(InputError, match=message):
        lp(text, rest=rest)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("ENDATA", "", "without ENDATA"),
        ("ENDATA", "QUADOBJ\n x x 1\nENDATA", "QUADOBJ section is not supported"),
        ("ENDATA", "ENDATA\nNAME again", "follows ENDATA"),
        (" x band 1", " x band 1\n x band 2", "line 12: this coefficient was already given on line 11"),
        (" x band 1", " x bend 1", "'bend' is not listed under ROWS; did you mean 'band'"),
        (" x band 1", " x band 1,5", "'1,5' is not a number"),
        (" x band 1", " x band nan", "not a number"),
        (" x band 1", " x band", "lacks a field"),
        (" E tie", " E tie\n L tie", "second row"),
        (" RHS tie 2", " OTHER tie 2", "two sets"),
        (" RHS tie 2", " RHS room 2", "second value"),
        (" FR BND z", " SC BND z 4", "kind 'SC' is not supported"),
        (" FR BND z", " UP BND x 4", "two different UP bounds"),
        (" FR BND z", " UP BND w 4", "not listed under COLUMNS"),
    ],
)
def test_mps_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        mps(old, new)


@pytest.mark.parametrize("name", ["m.mps", "m.lp", "m.txt"])
@pytest.mark.parametrize("content", [b"", b"site,capacity\nA,3\n", b"\x89PNG\0\0", b"max: 3x;\n"])
def test_a_file_that_is_no_model_is_refused(name, content):
    with pytest.raises(InputError, match=name):
        parse_model(content, name)


@pytest.mark.parametrize("kind, width, limits", [("G", -2, (1, 3)), ("L", 2, (-1, 1)), ("E", -2, (-1, 1))])
def test_mps_ranges(kind, width, limits):
    text = MPS.replace(" G band", f" {kind} band").replace("RNG band 2", f"RNG band {width}")
    assert rows_of(parse_model(text.encode(), "m.mps").model)[1][::2] == limits


def test_mps_conventions_are_followed_and_noted():
    read = mps(" UP BND y 10\n", "")
    assert read.model.upper[1] == 1 and "0 or 1: 'y'" in read.notes[0]
    read = mps("x 3.5", "x -3.5D0")
    assert read.model.lower[0] == -INF and "no lower bound" in read.notes[0]
    read = mps(" L room", " N room")
    assert rows_of(read.model)[0][::2] == (-INF, INF) and "limit nothing: 'room'" in read.notes[0]
    assert "right-hand side of -7 is a constant of 7" in mps().notes[0]
    read = mps("OBJSENSE\n MAX", "*SENSE:Maximize")
    assert read.model.maximise and "maximised" in read.notes[-1]


def test_fixed_mps_may_have_spaces_in_names_and_blank_fields():
    text = (
        "NAME\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n"
        "    COL 1     COST               2.\n              ROW 1              4.\n"
        "RHS\n              ROW 1              8.\nENDATA\n"
    )
    model = parse_model(text.encode(), "m.mps").model
    assert (model.column_names, model.row_names, rows_of(model)) == (("COL 1",), ("ROW 1",), [(8, [4], INF)])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_encodings_line_ends_and_gzip(encoding, tmp_path):
    path = tmp_path / "M.LP.gz"
    path.write_bytes(gzip.compress(LP.replace("room", "café").replace("\n", "\r\n").encode(encoding)))
    assert read_model(path).model.row_names[0] == "café"


@pytest.mark.parametrize("suffix", [".mps", ".lp", ".mps.gz"])
@pytest.mark.parametrize(
    "names",
    [
        ("a b", "a_b", "a\nEnd"),
        ("end", "RHS", "inflow"),
        ("1e5", "x<=2:", "*\\$"),
        ("تهران", "BND", "'MARKER'"),
        ("x" * 300, "x" * 301, "free"),
        ("$a", "a[1]", "st"),
    ],
)
def test_any_name_stays_a_name_in_every_reader(names, suffix, tmp_path):
    model = replace(mps().model, column_names=names, row_names=names, objective_name=names[0])
    path = tmp_path / f"written{suffix}"
    path.write_bytes(model_bytes(model, path))
    highs, scip = highspy.Highs(), pyscipopt.Model()
    highs.silent()
    scip.hideOutput()
    highs.readModel(str(path))
    scip.readProblem(str(path))
    highs.run()
    scip.optimize()
    ours = solve(read_model(path).model, RunControl(), Request()).bound
    # By hand: x = 3, y = 1, z = 1.
    assert [highs.getObjectiveValue(), scip.getObjVal(), ours] == pytest.approx([17] * 3)


def written_lp(names):
    return model_bytes(replace(mps().model, column_names=names), "m.lp").decode("ascii")


def test_an_lp_file_holds_its_constant_in_a_fixed_column():
    text = written_lp(("x", "constant", "z"))
    assert text.splitlines()[1] == " profit: + 3 x + 2 constant - 1 z + 7 constant_2"
    assert " 1 <= constant_2 <= 1\n" in text


@pytest.mark.parametrize(
    "names, written",
    [
        (("E2x", "e1", "e"), ("_E2x", "_e1", "_e")),
        (("eels", "east", "a|b"), ("_eels", "east", "a_b")),
        (("café", "قم", "a`b"), ("cafe", "u0642u0645", "a_b")),
    ],
)
def test_lp_names_are_those_that_cplex_describes(names, written):
    assert parse_model(written_lp(names).encode(), "m.lp").model.column_names[:3] == written


def test_public_models_give_their_listed_optima(reference_data):
    for name, optimum, _ in pd.read_csv(reference_data / "models/optima.csv").itertuples(index=False):
        if name not in ("80bau3b.mps", "pilot4.mps", "p0201.mps"):  # slow; the benchmark has them all
            model = read_model(reference_data / "models" / name).model
            assert solve(model, RunControl(), Request(gap=0)).bound == pytest.approx(optimum, rel=1e-7), name
