"""Faults and notes are strings to people, and records to programs."""

import copy
import json
import pickle

import pandas as pd
import pytest

import histopt
from histopt import Fault, Note
from histopt.io.findings import FaultsError
from histopt.messages import as_notes


@pytest.mark.parametrize(
    ("record", "text"),
    [
        (Fault("it is empty", "fill it in", source="a.csv"), "a.csv: it is empty; fill it in."),
        (Fault("no", "did you mean 'x'?", source="a.csv", row=3), "a.csv, row 3: no; did you mean 'x'?"),
        (Fault("no", "fix it", source="a", row=3, place="a, line 3"), "a, line 3: no; fix it."),
        (Fault("It is late.", "Hurry.", sequel="Or not."), "It is late. Hurry. Or not."),
        (Note("As it stands"), "As it stands"),
    ],
)
def test_a_record_reads_as_its_sentence(record, text):
    assert (record, hash(record), repr(record)) == (text, hash(text), repr(text))
    assert json.dumps([record]) == json.dumps([text])


@pytest.mark.parametrize(
    ("problem", "remedy", "option"),
    [
        ("--max-sites is 0", "give --min-sites", "max_sites"),
        ("it could be 'a' (--date-order dmy)", "choose", "date_order"),
        ("the case's column is missing", "give --column site=HEADER, or the table's name", "columns"),
        ("'a --sheet b' and \"it's --rate\" are no numbers", "write a--b", None),
    ],
)
def test_the_option_is_the_first_that_the_message_itself_names(problem, remedy, option):
    assert Fault(problem, remedy, source="my --where file.csv").option == option


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_records_and_errors_keep_their_fields_between_processes(twin):
    note = Note("guessed", "give --encoding", kind="guess", source="a.csv", row=2, warning=True)
    assert twin(note).as_dict() == {
        "text": "a.csv, row 2: guessed; give --encoding.",
        "kind": "guess",
        "table": None,
        "source": "a.csv",
        "row": 2,
        "column": None,
        "value": None,
        "remedy": "give --encoding",
        "option": "encoding",
        "warning": True,
    }
    single = histopt.InputError("bad", "mend it", kind="blank", source="a.csv", row=4)
    for error in (single, FaultsError([*single.faults, Fault("worse")], [note])):
        again = twin(error)
        assert (type(again), str(again), again.notes) == (type(error), str(error), error.notes)
        assert (again.faults[0].kind, again.faults[0].row) == ("blank", 4)


def test_a_record_cannot_be_changed():
    with pytest.raises(AttributeError, match="cannot be changed"):
        Note("text").warning = True


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (histopt.InputError, "bad_input"),
        (histopt.InfeasibleError, "infeasible"),
        (histopt.UnboundedError, "unbounded"),
        (histopt.NoPlanError, "no_plan"),
        (histopt.AuditError, "failed_audit"),
    ],
)
def test_an_error_of_plain_text_has_the_kind_of_its_class(error, kind):
    raised = error("Text.")
    assert (raised.args, [fault.kind for fault in raised.faults]) == (("Text.",), [kind])


def test_plain_notes_become_records_and_stand_once():
    notes = as_notes([Note("a", kind="first"), "b", "a"])
    assert [(note, note.kind, note.warning) for note in notes] == [
        ("a", "first", False),
        ("b", "other", False),
    ]


def test_the_notes_of_a_study_have_kinds():
    history = pd.DataFrame({"date": range(1, 13), "Ayr": [9, 11, 10] * 4, "Bath": [0] * 12})
    case = histopt.read_case(
        sites=pd.DataFrame({"site": ["North"], "capacity": 42, "fixed_cost": 10}),
        costs=pd.DataFrame({"site": "North", "customer": ["Ayr", "Bath"], "unit_cost": 1}),
        history=history,
    )
    notes = histopt.evaluate(case, plan=pd.DataFrame({"customer": ["Ayr", "Bath"], "site": "North"})).notes
    assert {"read_as_matrix", "demand_forecast", "history_silent"} <= {note.kind for note in notes}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"max_sites": -1, "gap": "wide"},
            {("bad_option", "max_sites", "-1"), ("bad_option", "gap", "wide")},
        ),
        ({}, {("infeasible", "shortage_cost", None)}),
    ],
)
def test_a_solve_that_fails_names_the_option(options, expected):
    case = histopt.read_case(
        sites=pd.DataFrame({"site": ["North"], "capacity": 4, "fixed_cost": 10}),
        costs=pd.DataFrame({"site": "North", "customer": ["Ayr", "Bath"], "unit_cost": 1}),
        demand=pd.DataFrame({"customer": ["Ayr", "Bath"], "demand": 3}),
    )
    with pytest.raises(histopt.HistoptError) as caught:
        histopt.solve(case, **options)
    assert {(fault.kind, fault.option, fault.value) for fault in caught.value.faults} == expected
