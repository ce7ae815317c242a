"""Jobs that are stopped, killed, queued and outlived."""

from contextlib import closing

import psutil

import histopt
from tests.app.served import Served, until, write_hard_study


def has_plan(app, path):
    return any(best for _, best, _ in app.progress(path).get("points", ()))


def test_a_job_outlasts_its_page_and_stop_keeps_its_best_plan(app, open_tab):
    study = write_hard_study(app.folder / "stopped")
    path, queued = app.start("stopped", "long"), app.start("stopped", "long")
    waiting, page = open_tab(queued), open_tab(path)
    waiting.get_by_role("heading", name="Queued behind 1 other job").wait_for()
    assert waiting.get_by_role("link", name="long").get_attribute("href").endswith("/1-long")
    waiting.get_by_role("button", name="Stop", exact=True).click()
    waiting.get_by_text("It was stopped before it began.").wait_for()
    page.locator("#gap", has_text="%").wait_for()
    worker = app.worker_in(study)
    page.reload()
    page.close()
    page = open_tab(path)
    page.wait_for_selector("#course[data-drawn]")
    assert app.worker_in(study) == worker
    assert app.post("studies/stopped/remove").status == 409
    best, bound = (float(page.inner_text(each).replace(",", "")) for each in ("#best", "#bound"))
    page.get_by_role("button", name="Stop and keep the best plan").click()
    page.wait_for_selector("#report")
    plan = histopt.read_plan(study / "results" / "1-long" / "plan.json")
    assert plan.stopped_by == "interrupt"
    assert bound - 1 <= plan.objective <= best + 1


def test_a_killed_job_is_shown_and_can_be_carried_on(app, open_tab):
    study = write_hard_study(app.folder / "killed")
    page = open_tab(app.start("killed", "long"))
    until((study / "results" / "1-long" / "checkpoint.json").exists)
    app.worker_in(study).kill()
    page.get_by_text("Its process was killed by signal 9").wait_for()
    kept = histopt.read_plan(study / "results" / "1-long" / "checkpoint.json")
    page.get_by_role("button", name="Carry on from its best plan").click()
    page.locator("#gap", has_text="%").wait_for()
    page.get_by_role("button", name="Stop").click()
    page.wait_for_selector("#report")
    assert histopt.read_plan(study / "results" / "2-long" / "plan.json").objective <= kept.objective


def test_a_restart_keeps_the_best_plan_and_the_queue(tmp_path):
    study = write_hard_study(tmp_path / "study")
    with closing(Served(tmp_path)) as first:
        running, queued = first.start("study", "long"), first.start("study", "short")
        until(lambda: has_plan(first, running))
        workers = first.workers()
        first.process.kill()
    until(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers))
    assert histopt.read_plan(study / "results" / "1-long" / "plan.json").stopped_by == "interrupt"
    with closing(Served(tmp_path)) as second:
        assert second.get(f"/{first.token}/").status == 403
        assert "Take it away" in second.finished(queued).text
        assert "Stopped early" in second.get("studies/study/results").text
        workers = second.workers()
    assert second.process.returncode == 0
    assert not any(each.is_running() for each in workers)
