"""Each guard, against a server of the test's own. The folder "outside" lies beside its studies."""

import itertools
import json

import psutil
import pytest

import histopt
from histopt.app.pages import ask, data, home, results, uploads
from histopt.app.runs import keys_of
from histopt.cli.main import run
from tests.app.served import UPLOAD_LIMIT, until

TABLE = "customer,x,y,demand\nnorth,0,0,1\n"
NAMES = (f"study-{count}" for count in itertools.count())


@pytest.fixture(scope="module", autouse=True)
def outside(app):
    (folder := app.folder.parent / "outside").mkdir()
    (folder / "customers.csv").write_text(TABLE.replace("north", "private"))


@pytest.fixture
def study(app):
    name = next(NAMES)
    assert app.post("studies", {"name": name}).status == 200
    return app.folder / name


def contents(folder):
    return {
        path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*")
    }


def test_it_listens_on_loopback_only_and_says_when_its_port_is_taken(app, tmp_path, capsys):
    sockets = psutil.Process(app.process.pid).net_connections()
    assert {each.laddr for each in sockets if each.status == "LISTEN"} == {("127.0.0.1", app.port)}
    assert run(["app", str(tmp_path), "--port", str(app.port), "--no-browser"]) == 2
    assert "Give another --port" in capsys.readouterr().err


def test_the_token_is_required(app):
    assert app.get(f"/?token={app.token}").headers["location"] == f"/{app.token}/"
    assert app.get("").status == app.get("static/app.css").status == 200
    for path in (
        "/",
        "/?token=",
        "/?token=%C3%A9",
        "/static/app.css",
        f"/{app.token[:-1]}/",
        f"/{app.token}x/",
    ):
        assert app.get(path).status == app.post(path).status == 403, path


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_another_host_or_origin_is_refused(app, headers):
    assert app.get("", **headers).status == app.post("studies", {"name": "foreign"}, **headers).status == 403
    assert not (app.folder / "foreign").exists()
    assert app.get("", Origin=app.origin).status == 200


def test_no_get_changes_anything(app, study):
    app.upload(study.name, "customers.csv", TABLE)
    histopt.write_study(study / "study.toml", {"case": study / "files"}, {"a": {}})
    (study / "results" / "1-a").mkdir(parents=True)
    (study / "results" / "1-a" / "run.json").write_text(
        '{"command": "solve", "kind": "plan", "scenario": "a"}'
    )
    before, statuses = contents(study), set()
    for route in (route for screen in (ask, data, home, results, uploads) for route in screen.ROUTES):
        path = route.path.format(study=study.name, run="1-a", file="plan.json")
        statuses.add(app.get(f"{path[1:]}?name=customers.csv&kind=plan&scenario=a&rate=2").status)
    assert statuses == {200, 303, 404, 405}
    assert contents(study) == before
    assert app.progress(f"studies/{study.name}/data")["state"] == "over"


def test_pages_run_no_inline_script_and_a_report_is_sandboxed(app, study):
    for answer in (app.get(""), app.get("/"), app.get("no/such/page")):
        assert "default-src 'none'; script-src 'self';" in answer.headers["content-security-policy"]
    (folder := study / "results" / "1-a").mkdir(parents=True)
    (folder / "run.json").write_text('{"command": "solve", "kind": "plan"}')
    (folder / "report.html").write_text("<p>anything")
    path = f"studies/{study.name}/runs/1-a"
    assert app.get(f"{path}/report").headers["content-security-policy"].startswith("sandbox allow-scripts")
    assert app.get(f"{path}/files/report.html").headers["content-disposition"].startswith("attachment")

    (folder / "sites.csv").symlink_to(app.folder.parent / "outside" / "customers.csv")
    for name in ("sites.csv", "..%2F..%2F..%2F..%2Foutside%2Fcustomers.csv"):
        answer = app.get(f"{path}/files/{name}")
        assert answer.status in (400, 404) and "private" not in answer.text


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../../../outside/a.csv", "a.csv"),
        ("..\\..\\a.csv", "a.csv"),
        ("con.csv", "_con.csv"),
        (".a\0*.csv", "a__.csv"),
        ("ش" * 300 + ".csv", "ش" * 58 + ".csv"),
    ],
)
def test_an_uploads_name_leads_nowhere(app, study, name, kept):
    assert app.upload(study.name, name, TABLE).status == 200
    assert [path.name for path in (study / "files").iterdir()] == [kept]


def test_a_studys_name_leads_nowhere(app):
    assert json.loads(app.post("studies", {"name": "../outside/new"}).text)["address"].endswith(
        "/outside%20new"
    )
    (app.folder.parent / "outside" / "study.toml").write_text('case = "."')
    (app.folder / "link").symlink_to(app.folder.parent / "outside")
    for name in ("..", "%2E%2E%2Foutside", "link"):
        assert app.get(f"studies/{name}/data").status == app.upload(name, "a.csv", TABLE).status == 404


def test_an_upload_is_cut_off_at_the_limit_and_leaves_nothing(app, study):
    assert app.upload(study.name, "a.csv", b"").status == 200
    before = contents(study)
    declared = {"Content-Length": str(UPLOAD_LIMIT + 1)}
    assert app.send("PUT", f"studies/{study.name}/files?name=a.csv", **declared).status == 413
    assert (
        app.upload(study.name, "a.csv", iter([b"x" * UPLOAD_LIMIT, b"x"])).status == 413
    )  # of no declared length
    assert app.upload(study.name, "a.py", b"x").status == 415
    assert contents(study) == before
    assert app.upload(study.name, "a.csv", iter([b"x" * UPLOAD_LIMIT])).status == 200


@pytest.mark.parametrize(
    "keys",
    [
        'case = "../../outside"',
        'history = "files/**/../../../outside/*.csv"',
        'tables = ["customers=../../outside/c*.csv"]',
        'case = "other.toml"',
        'case = "linked"',
        'history = "linked/*.csv"',
        '[scenarios.b]\nplan = "../../outside/customers.csv"',
    ],
)
def test_a_study_file_reaches_nothing_outside(app, study, keys):
    (study / "linked").mkdir()
    (study / "linked" / "customers.csv").symlink_to(app.folder.parent / "outside" / "customers.csv")
    (study / "study.toml").write_text(f"{keys}\n[scenarios.a]\n")
    before = contents(study)
    for answer in (
        app.post(f"studies/{study.name}/data"),
        app.post(f"studies/{study.name}/runs", {"kind": "compare"}),
    ):
        assert answer.status == 400 and (
            "outside the studies" in answer.text or "another study" in answer.text
        )
    assert contents(study) == before


def test_no_menu_reaches_outside(app, study):
    for form in (
        {"source:sites": '["../../outside/customers.csv", null]'},
        {"flag:history": "../../outside"},
    ):
        assert "lies outside the studies" in app.post(f"studies/{study.name}/data", form).text
    assert histopt.read_study(study / "study.toml").options == {"case": study / "files"}


def test_a_scheduler_and_places_to_write_are_never_taken(app, study):
    """The scheduler's address is the app's own, so that nothing else is reached if the guard fails."""
    address = f"tcp://127.0.0.1:{app.port}"
    foreign = f'scheduler = "{address}"\nout = "../../outside/out"\nwrite = "../../outside/a.lp"\n'
    app.upload(study.name, "customers.csv", TABLE)
    assert app.upload(study.name, "theirs.toml", f'{foreign}case = "../../outside"\nrate = 2').status == 200
    app.post(f"studies/{study.name}/data", {"scheduler": address, "flag:scheduler": address})
    app.post(f"studies/{study.name}/ask", {"scheduler": address, "name": "a"})
    found = histopt.read_study(study / "study.toml")
    assert (found.options, found.scenarios) == ({"case": study / "files", "rate": 2}, {"a": {}})

    (study / "by hand.toml").write_text(f"{foreign}[scenarios.a]")
    assert keys_of(histopt.read_study(study / "by hand.toml"), "plan", "a") == ({}, {})
    until(lambda: app.progress(f"studies/{study.name}/runs/1-a")["state"] == "over")
    assert histopt.read_plan(study / "results" / "1-a" / "plan.json").open_sites == ("north",)
