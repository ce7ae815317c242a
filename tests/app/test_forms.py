"""Forms and study files, without a server."""

import json

import pytest
from starlette.datastructures import QueryParams

import histopt
from histopt.api.options import OPTIONS
from histopt.api.preview import preview
from histopt.app import questions
from histopt.app.controls import clauses, isolated, unflagged, unflagged_report
from histopt.app.menus import Menus
from histopt.app.settings import PLAIN, Settings
from histopt.app.studies import new_study
from histopt.io.options import CaseOptions
from histopt.option import checked, declared


@pytest.fixture
def study(tmp_path):
    return new_study(tmp_path.resolve(), "study")


def test_every_option_but_three_has_a_control():
    asked = {*questions.form_of({}, True), "nominal", "open", "close", "site_capacity", "site_fixed_cost"}
    settled = {*PLAIN, *Settings(None, {}).pairs, "sites", "customers", "demand", "history", "costs"}
    assert {*OPTIONS, *declared(CaseOptions)} - asked - settled == {"scheduler", "histogram", "format"}


@pytest.mark.parametrize(
    "keys",
    [
        {"protection": 0.975, "min_sites": 3, "max_sites": 3, "split": True, "within": [400, 800]},
        {"nominal": True, "min_sites": 2, "max_sites": 5, "service": ["80%:400", "95%:800"], "gap": "1%"},
        {"ranges": [0.1, 0.08], "capacity_budgets": [2, 3], "open": ["a, b"], "close": ["c"]},
        {"protection": 0.9, "site_capacity": {"a=b": "unlimited", "c": 5}, "site_fixed_cost": {"c": 0}},
    ],
)
def test_a_scenario_survives_its_form(keys):
    assert checked(questions.keys_from(questions.form_of(keys, True), {}, {}), OPTIONS) == checked(
        keys, OPTIONS
    )


def test_a_reports_notes_name_controls_and_its_names_stay_text():
    page = (
        '<ul class="notes"><li>&#39;&lt;b&gt; --rate&#39; is far; give --capacity N.</li></ul><li>--rate</li>'
    )
    assert unflagged_report(page) == (
        '<ul class="notes"><li>&#x27;&lt;b&gt; --rate&#x27; is far; set “Capacity of every site”.</li></ul>'
        "<li>--rate</li>"
    )


def test_a_fault_offers_the_filter_that_settles_it_and_undoes_the_one_that_caused_it(study):
    (study.folder / "files").mkdir(exist_ok=True)
    towns = "".join(f"{town},{town},US,5\n" for town in ("Boston", "Denver", "Dallas", "Miami", "Seattle"))
    (study.folder / "files/customers.csv").write_text(f"customer,city,country,demand\n{towns}Online,,,25\n")

    def buttons(*where):
        options = {"case": study.folder / "files", "where": list(where)}
        fault = histopt.check(options["case"], where=options["where"]).faults[0]
        message = {**fault.as_dict(), "flags": fault.flags, "spot": None}
        menus = Menus({"tables": [], "unread": []}, Settings(study, options))
        return list(menus.doubt(message).buttons.values())

    assert buttons() == [{"flag:where": "customers.customer!=Online"}]
    assert buttons("customers.Store!=Online") == [{"undo:where": "customers.Store!=Online"}]


def test_a_blank_takes_back_a_key_at_the_top():
    top = {"max_sites": 4, "split": True}
    form = questions.form_of(top, False) | {"max_sites": "", "protection": ""}
    assert questions.keys_from(form, top, {"rate": 2}) == {"rate": 2, "max_sites": None}


def test_settings_change_only_what_the_form_names_and_can_be_undone(study):
    (study.folder / "study.toml").write_text('# mine\ncase = "files"\nrate = 2\ncolumns = ["date=When"]\n')

    def after(*pairs):
        settings = Settings(study, study.read().options)
        settings.change(QueryParams(pairs))
        study.save(settings.options(), {})
        return {name: value for name, value in study.read().options.items() if name != "case"}

    source = json.dumps(["files/b.xlsx", "Plants"])
    assert after(("columns:customer", "City"), ("columns:customer", "State"), ("source:sites", source)) == {
        "rate": 2,
        "tables": {"sites": study.folder / "files" / "b.xlsx"},
        "sheet": {"sites": "Plants"},
        "columns": {"date": "When", "customer": "City+State"},
    }
    undone = after(
        ("undo:plain", "rate"), ("undo:columns", "date"), ("source:sites", ""), ("flag:symmetric", "")
    )
    assert undone == {"symmetric": True, "columns": {"customer": "City+State"}}
    assert [path.read_text()[:6] for path in (study.folder / "set-aside").iterdir()] == ["# mine"]


@pytest.mark.parametrize(
    ("first", "later", "case", "tables"),
    [
        (["sites.xlsx"], [], "sites.xlsx", {}),
        (["sites.xlsx", "demand.xlsx"], [], "files", {}),
        (["jan.xlsx", "feb.xlsx"], [], "files", {}),
        (["depots.csv", "orders.xlsx"], [], "orders.xlsx", {"sites": "depots.csv"}),
        (["network.xlsx"], ["orders.xlsx", "distances.csv"], "network.xlsx", {"distances": "distances.csv"}),
    ],
)
def test_the_case_follows_the_uploads(study, first, later, case, tables):
    settings = Settings(study, study.read().options)
    for name in (*first, *later):
        (study.folder / "files" / name).touch()
        settings.follow_uploads(was_read=name in later)
    assert settings.options()["case"].name == case
    assert {name: path.name for name, path in settings.pairs["tables"].items()} == tables


def test_a_fault_points_at_its_cell_in_a_block_and_among_many_files(study):
    files = study.folder / "files"
    (files / "sites.csv").write_text("title\n\n,,site,x,y,capacity\n,,A,0,0,lots\n")
    for day, amount in (("01", "5"), ("02", "five")):
        (files / f"2024-01-{day}.csv").write_text(f"customer,x,y,demand\nnorth,1,1,{amount}\n")
    (files / "spare.csv").write_text("a,b\n1,2\n")
    study.save({"case": files, "history": files / "2024*", "cells": {"sites": "C3:F4"}}, {})
    found = preview(study.folder / "study.toml", sorted(files.iterdir()))
    spots = {(spot.name, spot.letter, spot.row) for spot in map(found.spots.get, found.check.faults)}
    assert spots == {("sites.csv", "F", 4), ("2024-01-02.csv", "D", 2)}
    assert [each.name for each in found.unread] == ["spare.csv"]
    mended = {f"{name}!{letter}{row}": 9 for name, letter, row in spots}
    assert histopt.check(study.folder / "study.toml", corrections=mended).totals["used"] == 14


def test_messages_name_controls_and_leave_quoted_text_alone():
    text = "'a; --split' is the site's; give --every month, or raise --max-distance."
    assert clauses(text) == ["'a; --split' is the site's;", "give --every month, or raise --max-distance."]
    assert (
        unflagged(text)
        == "'a; --split' is the site's; set “Sum the history by” to month, or raise “Longest trip”."
    )
    assert isolated("<b> ‘<i>’") == "&lt;b&gt; <bdi>‘&lt;i&gt;’</bdi>"
