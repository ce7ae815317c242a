from dataclasses import fields

import pytest

import histopt
from histopt.api.options import Options
from histopt.cli import options as flags
from histopt.errors import InputError


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"protection": 95}, "--protection is 95; give a fraction between 0 and 1"),
        ({"time_limit": float("nan")}, "--time-limit is nan"),
        ({"gap": -1}, "--gap is -1"),
        ({"max_sites": 2.5}, "whole number"),
        ({"threads": 0}, "--threads is 0"),
        ({"split": "no"}, "True or False"),
        ({"ranges": "0.1;0.2"}, "parted by commas"),
        ({"capacity_budgets": [1, -1]}, "0 or more"),
        ({"engine": "cplex"}, "one of auto, search, milp"),
        ({"max_site": 3}, "did you mean 'max_sites'"),
        ({"nominal": True, "protection": 0.9}, "--nominal and --protection clash"),
        ({"ranges": 0.1, "rule": "formula"}, "--ranges and --rule clash"),
        ({"periods": 2, "horizon": 3}, "--periods and --horizon clash"),
        ({"edges": "0.1,0.2", "bands": 3}, "Drop --bands"),
    ],
)
def test_a_bad_option_is_refused_with_its_value_and_remedy(given, words):
    with pytest.raises(InputError, match=words):
        Options.of(**given)


def test_text_and_numbers_mean_the_same():
    assert Options(ranges="10%, 0.08", gap="1%", seed=None) == Options(ranges=[0.1, 0.08], gap=0.01)


def test_a_limit_or_a_gap_turns_the_stall_rule_off():
    default = Options().settings()
    assert (default.stall, default.gap, default.time_limit) == (True, 1e-4, 60)
    assert not Options(time_limit=60).settings().stall
    assert (Options(gap=0).settings().stall, Options(gap=0).settings().gap) == (False, 0)


def test_arguments_repeat_the_options():
    options = Options(ranges=(0.1, 0.08), split=True, shortage_cost=0, max_sites=0)
    assert " ".join(options.arguments()) == "--ranges 0.1,0.08 --split --max-sites 0 --shortage-cost 0"


def test_every_option_has_a_flag():
    assert {*flags.PROTECTION, *flags.SETS, *flags.RULES, *flags.WHAT_IFS, *flags.WITHIN, *flags.EFFORT} == {
        each.name for each in fields(Options)
    }


def test_a_misspelt_keyword_for_reading_gets_its_nearest():
    with pytest.raises(InputError, match="did you mean 'columns'"):
        histopt.solve("case", column="customer=region")
