"""The signatures, the docstrings and the flags all follow the options' one declaration."""

import inspect
import typing

import pytest
import typer

import histopt
from histopt.api import keywords
from histopt.api.models.keywords import (
    ModelEffortOptions,
    ModelJobOptions,
    ModelKeywords,
    ModelOptions,
    ModelProtectionOptions,
)
from histopt.api.options import OPTIONS
from histopt.cli.main import application
from histopt.io.options import CaseOptions
from histopt.option import declared

OF_CASES = OPTIONS | declared(
    CaseOptions,
    keywords.SolveOptions,
    keywords.FrontierOptions,
    keywords.BacktestOptions,
    keywords.CompareOptions,
)
OF_MODELS = declared(ModelJobOptions, ModelOptions, ModelProtectionOptions, ModelEffortOptions, ModelKeywords)
JOBS = dict.fromkeys(["solve", "evaluate", "histogram", "frontier", "backtest", "compare"], OF_CASES) | {
    "check": declared(CaseOptions, keywords.CheckOptions),
    "robustify": OF_MODELS,
}
FUNCTIONS = [name for name in histopt.__all__ if name.islower()]
COMMANDS = typer.main.get_command(application()).commands


def parameters(name):
    return inspect.signature(getattr(histopt, name)).parameters


def keyword_only(name):
    return {
        key: each
        for key, each in parameters(name).items()
        if each.kind == each.KEYWORD_ONLY and key != "progress"
    }


def spelled(annotation):
    return set(inspect.formatannotation(annotation).replace("pandas.core.frame", "pandas").split(" | "))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_named_typed_and_documented(name):
    function = getattr(histopt, name)
    tail = inspect.getfullargspec(function).varkw
    assert tail is None
    for key, each in parameters(name).items():
        assert each.annotation not in (each.empty, typing.Any), key
        assert inspect.getdoc(function).count(f"\n    {key}: ") == 1, key


@pytest.mark.parametrize("name", JOBS)
def test_a_signature_has_its_options_types_and_defaults(name):
    for key, each in keyword_only(name).items():
        option = JOBS[name][key]
        assert each.default == option.default, key
        assert option.annotation is typing.Any or spelled(each.annotation) == spelled(option.annotation), key


@pytest.mark.parametrize("name", JOBS)
def test_a_command_has_the_flags_of_its_function(name):
    flags = {each.name: each.help for each in COMMANDS[name].params if each.param_type_name == "option"}
    flags.pop("uncertainty", None)
    assert flags.keys() == {key for key in keyword_only(name) if JOBS[name][key].flag != ""}
    documentation = " ".join(getattr(histopt, name).__doc__.split())
    assert all(f"{key}: {text}" in documentation for key, text in flags.items())


def test_solve_and_read_case_take_every_option():
    assert OPTIONS.keys() <= parameters("solve").keys()
    assert keyword_only("read_case").keys() == declared(CaseOptions).keys()


def test_each_bad_option_is_a_fault_of_its_own():
    with pytest.raises(histopt.InputError) as caught:
        histopt.solve("case", gap=2, max_sites="many")
    found = [(fault.kind, fault.option, fault.value) for fault in caught.value.faults]
    assert found == [("bad_option", "max_sites", "many"), ("bad_option", "gap", "2")]


def test_a_job_refuses_the_options_of_another():
    with pytest.raises(histopt.InputError, match="no option 'rule' here"):
        histopt.frontier("case", rule="formula")
