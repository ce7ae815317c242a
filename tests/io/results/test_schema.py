import json
import re
from dataclasses import fields
from pathlib import Path

import pytest

from histopt.errors import InputError
from histopt.io.results.record import SavedPlan
from histopt.io.results.schema import plan_json, read_plan
from histopt.network.protection.promise import Protection

# Written by release 0.1.0. Never edit or regenerate it: users hold files like it.
FORMAT_1 = Path(__file__).with_name("format-1.json")


def changed(folder, **changes):
    (folder / "plan.json").write_text(json.dumps(json.loads(FORMAT_1.read_text()) | changes))
    return folder


def test_format_1_always_opens():
    plan, raw = read_plan(FORMAT_1), json.loads(FORMAT_1.read_text())
    assert (plan.objective, plan.open_sites) == (raw["objective"], tuple(raw["open_sites"]))
    assert plan.assignment.to_dict("records") == raw["assignment"]
    assert plan.unserved.to_dict("records") == raw["unserved"] != []
    assert plan.protection.measured == raw["protection"]["measured"] > 0


def test_writing_what_was_read_loses_nothing(tmp_path):
    (tmp_path / "checkpoint.json").write_text(plan_json(read_plan(FORMAT_1)))
    assert plan_json(read_plan(tmp_path)) == plan_json(read_plan(FORMAT_1))


def test_fields_that_a_later_release_adds_are_skipped(tmp_path):
    assert read_plan(changed(tmp_path, novelty=1)).open_sites


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2, "assignment": None}, "is in format 2.*up to format 1.*Upgrade"),
        ({"format": None}, "'format' is missing"),
        ({"assignment": [{"period": "1", "customer": 7}]}, "'customer' in entry 1 of 'assignment' is '7'"),
        ({"assignment": [{"period": "1", "customer": "a", "site": "b", "share": 1e308}]}, "impossible share"),
        ({"open_sites": ["\ud800"]}, "surrogates"),
        ({"protection": {"target": 0.9}}, "'protection' lacks"),
    ],
)
def test_what_is_no_plan_is_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read_plan(changed(tmp_path, **changes))


@pytest.mark.parametrize(
    "text", [b"", b"[]", b"[" * 10**5, b"\xff\xfe\x00", FORMAT_1.read_bytes()[:300]], ids=len
)
def test_a_damaged_file_is_refused(tmp_path, text):
    (tmp_path / "plan.json").write_bytes(text)
    with pytest.raises(InputError, match=r"plan\.json"):
        read_plan(tmp_path)


def test_the_manual_describes_every_field():
    described = re.findall(r"`(\w+)`", (Path(__file__).parents[3] / "docs/manual/output.md").read_text())
    assert {each.name for record in (SavedPlan, Protection) for each in fields(record)} <= set(described)
