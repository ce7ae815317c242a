import json
import shlex
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import histopt
from histopt.api import job
from histopt.api.lifecycle import outputs
from histopt.cli.main import run
from histopt.network.plan import Outcome
from tests.hand_made import make_case, make_plan, write_case

SET = "--ranges 0.25 --capacity-budgets 1 --cost-budgets 1"
# Nominally A serves all for 10 + 100. Under the set it cannot hold period 2, so B opens and takes c2.
CASE = make_case([42, 40], [[10, 20], [20, 20]], fixed=[10, 50], cost=[[2, 1], [3, 1.5]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(CASE, tmp_path / "case")
    return tmp_path


def solve(flags=""):
    return run(["solve", "case", "--out", "out", *shlex.split(flags)])


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_files_and_the_summary_agree_with_a_hand_calculation(folder, capsys):
    assert solve(SET) == 0
    plan = json.loads((folder / "out/plan.json").read_text())
    assert (plan["format"], plan["status"], plan["stopped_by"]) == (1, "optimal", "gap")
    assert (plan["objective"], plan["nominal_cost"], plan["open_sites"]) == (180, 170, ["A", "B"])
    assert plan["assignment"][-1] == {"period": "2", "customer": "c2", "site": "B", "share": 1.0}
    assert plan["set"]["capacity"] == {"name": "multirange", "ranges": [0.25], "budgets": [1]}
    assert (plan["nominal_plan"]["cost"], plan["nominal_plan"]["periods_at_risk"]) == (110, 1)
    sites = pd.read_csv("out/sites.csv")
    assert list(sites) == ["site", "open", "capacity", "fixed_cost", "peak_load", "peak_reserve"]
    assert sites.to_numpy().tolist() == [["A", True, 42, 10, 30, 5], ["B", True, 40, 50, 20, 5]]
    assignment = pd.read_csv("out/assignment.csv")
    assert list(assignment) == ["period", "customer", "site", "share", "demand", "cost"]
    assert assignment["cost"].tolist() == [20, 20, 40, 30]
    printed = capsys.readouterr()
    assert "gap" not in printed.err
    for words in ("Open 2 sites: A and B", "180 at worst", "proven optimal", "paid once", "54.5% more"):
        assert words in printed.out


def test_the_recorded_command_and_options_repeat_the_run():
    solve(f"{SET} --max-sites 2 --fixed-per-period --seed 4")
    first = histopt.read_plan("out")
    assert run([*shlex.split(first.command)[1:], "--out", "again"]) == 0
    for again in (histopt.read_plan("again"), histopt.solve("case", **first.options)):
        assert (again.objective, again.options, again.seed) == (240, first.options, 4)


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--protection 95", 2, "such as 0.95"),
        ("--protection 0.95", 2, "history"),
        ("--ranges 0.1", 2, "needs --capacity-budgets"),
        ("--capacity-budgets 1", 2, "needs --ranges"),
        ("--ranges 0.1,0.2 --capacity-budgets 1", 2, "2 ranges and --capacity-budgets 1 budget"),
        ("--ranges -0.1 --capacity-budgets 1", 2, "-0.1"),
        ("--set box --ranges 0.1 --cost-budgets 1", 2, "no use for --cost-budgets"),
        ("--set ellipsoid --ranges 0.1", 2, "needs --omega"),
        ("--set cube --ranges 0.1", 2, "no set called 'cube'"),
        ("--set multiband --ranges 0.1 --capacity-budgets 3 --min-counts 3", 2, "is empty"),
        ("--max-distance 5", 2, "lat and lon"),
        ("--start missing.json", 2, "no such file"),
        ("--start out/assignment.csv", 2, "is an input"),
        ("--write model.docx", 2, ".mps"),
        ("--out case", 2, "sites.csv is an input"),
        ("--out case/sites.csv/inner", 2, "Cannot write"),
        ("--no-such-flag", 2, "no-such-flag"),
        ("--set box --ranges 1.1", 3, "(demand 40 plus reserve 44) in period 2"),
        ("--min-sites 3", 3, "only 2 sites"),
    ],
)
def test_a_refusal_says_why_and_changes_no_file(folder, capsys, monkeypatch, flags, code, words):
    solve()
    before = files(folder)
    monkeypatch.setattr(job, "optimise", lambda *_: pytest.fail("refusals come before the solve"))
    assert solve(flags) == code
    assert words in capsys.readouterr().err
    assert files(folder) == before


def test_results_never_join_the_tables_of_the_case(folder, capsys):
    (folder / "case/sites.csv").rename(folder / "case/sites.tsv")
    assert solve("--out case/.") == 2
    assert "is the case's folder" in capsys.readouterr().err
    assert solve("--out case/results") == solve() == 0


def test_options_without_effect_are_noted(capsys):
    solve("--scope horizon")
    assert "Note: --scope was not used" in capsys.readouterr().out


def test_a_plan_that_fails_the_audit_is_never_written(folder, capsys, monkeypatch):
    overloaded = make_plan([1, 0], [(t, j, 0) for t in range(2) for j in range(2)])
    monkeypatch.setattr(job, "optimise", lambda *_: Outcome(overloaded, 110, 110, "gap"))
    assert solve(SET) == 1
    assert "Site A is 3 over its capacity" in capsys.readouterr().err
    assert not (folder / "out").exists()


def test_a_fault_in_the_report_does_not_cost_the_plan(monkeypatch):
    monkeypatch.setattr(outputs, "PRESENTATIONS", {"report.html": lambda result: 1 / 0})
    with pytest.raises(ZeroDivisionError):
        solve(SET)
    assert histopt.read_plan("out").objective == 180


def test_a_later_run_leaves_nothing_of_an_earlier_one(folder):
    solve("--shortage-cost 1.5")
    assert pd.read_csv("out/unserved.csv")["demand"].sum() == 30
    (folder / "out/mine.txt").write_text("kept")
    solve("--start out/plan.json")
    assert not (folder / "out/unserved.csv").exists()
    assert (folder / "out/mine.txt").exists()


def test_the_written_model_has_the_same_optimum():
    import highspy

    solve(f"{SET} --write model.mps")
    solver = highspy.Highs()
    solver.readModel("model.mps")
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(180)


def test_names_stay_text(folder, capsys):
    names = {"sites": ("=cmd|x", "[red]\x1b[2J[/b]"), "customers": ("007", "-تهران")}
    write_case(replace(CASE, network=replace(CASE.network, **names)), folder / "case")
    assert solve(SET) == 0
    assert "=cmd|x and [red]\\x1b[2J[/b]" in capsys.readouterr().out
    assert histopt.read_plan("out").open_sites == names["sites"]
    cells = pd.read_csv("out/assignment.csv", dtype=str).to_numpy().ravel()
    assert {"'=cmd|x", "007", "'-تهران"} <= set(cells)
    assert "does not match" not in str(histopt.solve("case", start="out/assignment.csv"))


def test_progress_shows_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    solve()
    assert "best 110" in capsys.readouterr().err


def test_help_and_version_load_no_heavy_library():
    script = (
        "import sys; from histopt.cli.main import run; run(['solve', '--help']); run(['--version']);"
        "print({'numpy', 'pandas', 'numba', 'highspy'} & set(sys.modules))"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.endswith(f"histopt {histopt.__version__}\nset()\n")


def test_every_public_name_exists():
    assert all(getattr(histopt, name).__name__ == name for name in histopt.__all__)


def test_results_never_replace_the_sites_of_another_case(folder, capsys):
    write_case(CASE, folder / "out")
    before = files(folder)
    assert solve() == 2
    assert "holds a case" in capsys.readouterr().err
    assert files(folder) == before
    (folder / "out/sites.csv").unlink()
    assert [solve(), solve()] == [0, 0]  # its own sites.csv may go, whatever lies beside it


def test_another_commands_report_is_set_aside(folder):
    def reports():
        return {path.name: path.read_bytes() for path in (folder / "out").glob("*.html")}

    solve()
    of_the_plan = reports()["report.html"]
    for _ in range(2):
        assert run(["evaluate", "case", "out/plan.json", "--out", "out"]) == 0
    of_the_audit = reports()["report.html"]
    assert reports() == {"report.html": of_the_audit, "report-solve.html": of_the_plan}
    solve()
    assert reports().keys() == {"report.html", "report-evaluate.html"}
    assert reports()["report-evaluate.html"] == of_the_audit


def test_a_plan_that_costs_otherwise_here_is_noted(folder):
    solve()
    assert not any("was saved at" in note for note in histopt.evaluate("case", "out").notes)
    write_case(
        replace(CASE, network=replace(CASE.network, fixed_cost=CASE.network.fixed_cost + 5)), folder / "case"
    )
    assert (
        "saved at a nominal cost of 110, and here it costs 115" in histopt.evaluate("case", "out").notes[-1]
    )


def test_the_remedies_for_a_plans_table_work(folder, capsys):
    rows = {"Shop no": ["c1", "c2", "c2"], "Served by": ["A", "B", "A"], "when": ["now", "now", "once"]}
    with pd.ExcelWriter(folder / "today.xlsx") as book:
        for sheet in ("Old", "Today"):
            pd.DataFrame(rows).rename(columns={"Shop no": "Who"}).to_excel(
                book, sheet_name=sheet, index=False
            )
    words = ["evaluate", "case", "today.xlsx"]
    for flags, remedy in [
        ("", "--sheet NAME"),
        ("--sheet Today", "--column plan.customer=HEADER --column plan.site=HEADER"),
    ]:
        assert run([*words, *flags.split()]) == 2
        assert remedy in capsys.readouterr().err
    flags = "--sheet Today --column plan.customer=Who --column 'plan.site=Served by' --where plan.when=now"
    assert run([*words, *shlex.split(flags)]) == 0
    assert "costs 180 at nominal" in capsys.readouterr().out  # 10 + 50 + 30 x 2 + 40 x 1.5


@pytest.mark.skipif(sys.platform != "linux", reason="needs a shell and /dev/full")
@pytest.mark.parametrize(("sink", "code"), [("| true", 0), (">&- 2>&-", 0), (">/dev/full", 2)])
def test_output_that_nobody_reads_is_no_crash(sink, code):
    line = f"set -o pipefail; {shlex.quote(sys.executable)} -m histopt --version {sink}"
    done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=False)
    assert done.returncode == code
    assert "Traceback" not in done.stderr
