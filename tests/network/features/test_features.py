"""What holds for every feature."""

import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import histopt
from benchmarks.generated_demand import generated_case
from histopt.network import features
from histopt.network.features.base import Feature
from histopt.network.problem import Rules
from histopt.option import declared
from tests.hand_made import make_case

CASE = make_case([9, 9], [1, 2], fixed=[5, 7])


class FirstClosed(Feature):
    name = "the new rule"

    def is_used(self, problem):
        return True

    def fold(self, problem, instance):
        return replace(instance, may_open=np.arange(len(instance.capacity)) > 0)


def add_feature(monkeypatch, *engines):
    monkeypatch.setattr(FirstClosed, "engines", engines)
    monkeypatch.setattr(features, "FEATURES", (*features.FEATURES, FirstClosed()))


@pytest.mark.parametrize("engine", ["auto", "search", "milp"])
def test_a_feature_that_names_no_engine_is_refused_by_all(engine, monkeypatch):
    add_feature(monkeypatch)
    with pytest.raises(histopt.InputError, match="engine cannot plan with the new rule"):
        histopt.solve(CASE, engine=engine)


@pytest.mark.parametrize(("knows", "other"), [("milp", "search"), ("search", "milp")])
def test_a_feature_of_one_engine_is_obeyed_by_it_and_refused_by_the_other(knows, other, monkeypatch):
    add_feature(monkeypatch, knows)
    assert [histopt.solve(CASE, engine=engine).open_sites for engine in ("auto", knows)] == [("B",)] * 2
    with pytest.raises(histopt.InputError, match=f"The {other} engine cannot plan with the new rule"):
        histopt.solve(CASE, engine=other)


def test_polishing_refuses_too(monkeypatch):
    add_feature(monkeypatch, "search", "milp")
    with pytest.raises(histopt.InputError, match="annealing engine cannot plan with the new rule"):
        histopt.solve(generated_case(2, 0.3, sites=5, customers=12, dates=120)[0], protection=0.9)


def test_the_rules_hold_exactly_the_options_of_the_features():
    assert asdict(Rules()) == {name: each.default for name, each in declared(features.RuleOptions).items()}


def test_the_features_load_without_numpy():
    code = "import sys, histopt.network.features; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manual_lists_each_attribute_with_its_unit():
    manual = (Path(__file__).parents[3] / "docs/manual/input.md").read_text(encoding="utf-8")
    for each in features.ATTRIBUTES.values():
        (row,) = (line for line in manual.splitlines() if line.startswith(f"| `{each.table}` |"))
        assert each.name in row
        assert each.unit in manual
