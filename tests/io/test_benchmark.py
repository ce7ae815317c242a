import numpy as np
import pytest

from histopt.io.cases import read_case
from tests.io.saving import refusal

# Two sites and three customers. A unit costs 1, 2, 3 from the first site and 4, 5, 6 from the second.
FILES = {
    "orlib": "2 3\n 10 7.\n 20 8.\n 2\n 2 8\n 3\n 6 15\n 4\n 12 24\n",
    "holmberg": "2 3\r\n10 7\r\n20 8\r\n2 3 4\r\n2 6 12\r\n8 15 24\r\n\0\0 99",
    "avella": "3 2\n2 3 4\n10 20\n7 8\n1 2 3\n4 5 6\n",
}


def saved(folder, text):
    (folder / "file").write_text(text, newline="")
    return folder / "file"


@pytest.mark.parametrize("format", FILES)
def test_layouts(tmp_path, format):
    case = read_case(saved(tmp_path, FILES[format]), format=format)
    assert (case.network.capacity.tolist(), case.network.fixed_cost.tolist()) == ([10, 20], [7, 8])
    assert case.demand.values.tolist() == [[2, 3, 4]]
    assert case.network.unit_cost.tolist() == [[[1, 2, 3], [4, 5, 6]]]
    assert case.origin.arguments[1:] == ("--format", format)


def test_a_capacity_left_to_the_user(tmp_path):
    path = saved(tmp_path, "1 1 capacity 5 2 6")
    assert "--capacity N" in refusal(path, format="orlib")
    assert read_case(path, format="orlib", capacity=9).network.capacity.tolist() == [9]


def test_a_customer_without_demand_keeps_its_cost(tmp_path):
    case = read_case(saved(tmp_path, "1 3  9 5  0 3 0  7 1 0"), format="holmberg")
    np.testing.assert_allclose(case.network.unit_cost[0] * case.demand.values, [[7, 1, 0]], rtol=1e-15)
    assert case.demand.values.sum() == pytest.approx(3, rel=1e-11)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "starts with its numbers of sites"),
        ("1.5 1", "starts with its numbers of sites"),
        ("1 1\n9 5\n2", "call for 6 numbers, but there are 5"),
        ("1 1\n9 5\n2 6 7", "but there are more"),
        ("1 1\n9 5\n-2 6", "line 3: '-2'"),
        ("1 1\n9 nan\n2 6", "line 2: 'nan'"),
        ("1 1\n9 capacity\n2 6", "where a number belongs"),
    ],
)
def test_refusals(tmp_path, text, words):
    assert words in refusal(saved(tmp_path, text), format="orlib")


@pytest.mark.parametrize(
    ("file", "format", "shape"),
    [
        ("orlib/cap41.txt", "orlib", (16, 50)),
        ("holmberg/p47", "holmberg", (10, 90)),
        ("yang/30-200-1.dat", "holmberg", (30, 200)),
        ("avella/i300_1.plc", "avella", (300, 300)),
    ],
)
def test_published_files(reference_data, file, format, shape):
    assert read_case(reference_data / "benchmarks" / file, format=format).network.unit_cost.shape == (
        1,
        *shape,
    )
