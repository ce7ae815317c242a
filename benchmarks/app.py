"""How soon the app answers, with 100 sites and 5,000 customers: python -m benchmarks.app

Its pages are timed while it is idle, and while a solve takes every core. Its map is timed in Chromium, which
must be on the PATH, from each action to the frame that shows it.
"""

import shutil
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import histopt
from tests.app.served import Served, until, write_hard_study

SITES, CUSTOMERS = 100, 5_000
PAGES = (
    "",
    "studies/large/data",
    "studies/large/ask",
    "studies/large/results",
    "studies/large/data/drawings",
)
REQUESTS, ACTIONS = 30, 5
NEXT_FRAME = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def milliseconds(action, *arguments) -> float:
    started = time.perf_counter()
    action(*arguments)
    return 1000 * (time.perf_counter() - started)


def show(name: str, times: list[float]) -> None:
    print(f"{name:56}{statistics.median(times):8.0f}{max(times):8.0f}", flush=True)


def time_pages(app: Served, state: str, paths: tuple[str, ...]) -> None:
    def fetch(path: str) -> None:
        if (status := app.get(path).status) != 200:
            raise RuntimeError(f"{path} gave {status}")

    for path in paths:
        show(f"{state}: /{path}", [milliseconds(fetch, path) for _ in range(REQUESTS)])


def time_map(app: Served, page: Page) -> None:
    def load() -> None:
        page.goto(app.url("studies/large/ask"))
        page.wait_for_selector("#places[data-ready]")
        page.evaluate("document.getElementById('places').scrollIntoView({ block: 'center' })")

    def drag() -> None:
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 40, y + 10, steps=4)
        page.mouse.up()

    def choose_site() -> None:
        page.mouse.click(site["x"] + site["width"] / 2, site["y"] + site["height"] / 2)
        page.wait_for_selector(".popup")

    def timed(action) -> float:
        return milliseconds(lambda: (action(), page.evaluate(NEXT_FRAME)))

    show("map: open the page and draw it", [timed(load) for _ in range(ACTIONS)])
    drawn = page.locator("#places .point").count()
    if drawn != SITES + CUSTOMERS:
        raise RuntimeError(f"the map has {drawn} markers")
    site, box = page.locator("#places .point").last.bounding_box(), page.locator("#places").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    show("map: click a site", [timed(choose_site)])
    status = page.locator(".popup select")
    show(
        "map: force it open or closed",
        [timed(lambda each=each: status.select_option(each)) for each in ("open", "close") * 2],
    )
    page.keyboard.press("Escape")
    show("map: drag", [timed(drag) for _ in range(ACTIONS)])
    zoom = page.get_by_label("Zoom in")
    show("map: zoom in", [timed(lambda: zoom.dispatch_event("click")) for _ in range(ACTIONS)])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        study = write_hard_study(Path(folder, "large"), SITES, CUSTOMERS)
        histopt.write_study(
            study / "study.toml", {"case": study / "files"}, {"long": {"gap": 0, "time_limit": 600}}
        )
        with closing(Served(folder)) as app:
            app.post("studies/large/data")
            app.finished("studies/large/data")
            until(lambda: "ready" in app.get("engine").text)
            print(f"{'milliseconds':56}  median   worst")
            time_pages(app, "idle", PAGES)
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-gpu"]
            )
            time_map(app, browser.new_page(viewport={"width": 1366, "height": 768}))
            browser.close()
            run = app.start("large", "long")
            until(lambda: app.progress(run).get("points"))
            time_pages(app, "solving", (*PAGES, run, f"{run}/progress"))
            if app.progress(run)["state"] != "running":
                raise RuntimeError("the solve ended before the pages were timed")


if __name__ == "__main__":
    main()
