"""No direction is guessed in silence. The toy is: maximise 3 x with 2.5 x <= 10 at worst, for 12."""

import pytest

from histopt import read_solution, robustify
from histopt.cli.main import run
from histopt.errors import InputError
from tests.robust.models import deviations

DOUBT = deviations(("cap", "x", 0.5))
PULP_3, PULP_4 = "3.000000000000e+00", "-3.000000000000e0"


@pytest.fixture
def toy(tmp_path):
    def write(header, cost):
        rest = f"ROWS\n N gain\n L cap\nCOLUMNS\n x cap 2\n x gain {cost}\nRHS\n RHS cap 10\nENDATA\n"
        (tmp_path / "toy.mps").write_text(f"{header}\nNAME toy\n{rest}")
        return tmp_path / "toy.mps"

    return write


@pytest.mark.parametrize(
    "header, cost, sense, objective, note",
    [
        ("*SENSE:Maximize", PULP_3, None, 12, "as the comment *SENSE says"),
        ("*SENSE:Maximize", PULP_4, "minimise", -12, None),
        ("*SENSE:Minimize", PULP_4, None, -12, None),
        ("OBJSENSE\n MAX", "3.000000000000e0", None, 12, None),
        ("OBJSENSE\n MAX", "3", "min", 0, "though the model says the opposite"),
        ("", "3", None, 0, "states no direction, so the objective is minimised"),
        ("", "3", "Maximize", 12, None),
    ],
)
def test_the_direction_is_stated_or_noted(toy, header, cost, sense, objective, note):
    solution = robustify(toy(header, cost), DOUBT, sense=sense)
    assert solution.objective == pytest.approx(objective)
    assert [note in each for each in solution.notes] == [True] if note else not solution.notes


def test_a_file_that_may_be_negated_is_refused_until_the_flag_settles_it(toy, tmp_path, capsys):
    DOUBT.to_csv(tmp_path / "u.csv", index=False)
    words = ["robustify", str(toy("*SENSE:Maximize", PULP_4)), "--uncertainty", str(tmp_path / "u.csv")]
    assert run(words) == 2
    assert "--sense minimise" in " ".join(capsys.readouterr().err.split())
    assert run([*words, "--sense", "minimise", "--out", str(tmp_path / "out")]) == 0
    saved = read_solution(tmp_path / "out")
    assert (saved.objective, saved.options) == (-12, {"sense": "minimise"})


def test_an_object_takes_a_sense_too():
    model, doubt = {"c": [3], "A_ub": [[2]], "b_ub": [10]}, deviations(("ub0", "x0", 0.5))
    assert robustify(model, doubt, sense="maximise").objective == 12
    with pytest.raises(InputError, match="--sense is 'up'; give one of minimise, maximise"):
        robustify(model, doubt, sense="up")
