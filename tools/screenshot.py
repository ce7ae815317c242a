"""Remakes the pictures of the app and the report: `python -m tools.screenshot`, with chromium on PATH."""

import shutil
import tempfile
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.app.served import PATIENCE, Served

PICTURES = Path(__file__).parents[1] / "docs" / "images"
WIDTH = 1120


def down_to(page, card, name):
    box = card.bounding_box()
    page.screenshot(
        path=PICTURES / name, clip={"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 12}
    )


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Served(folder)) as app,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        page = browser.new_page(viewport={"width": WIDTH, "height": 1600})
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(app.address)
        page.get_by_role("button", name="Ten depots").click()
        page.wait_for_selector("#totals[data-drawn]")
        down_to(page, page.locator("figure:has(#places)"), "app-data.png")
        page.get_by_role("link", name="Next").click()
        page.get_by_role("button", name="Find the plan").click()
        page.goto(app.origin + page.get_attribute("#report", "src"))
        page.wait_for_selector("body[data-drawn]")
        down_to(page, page.locator("figure:has(#map)"), "report.png")


if __name__ == "__main__":
    main()
