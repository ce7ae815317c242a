"""The planner's path in Chromium, from files to downloads."""

import json
import re

import pandas as pd
import pytest

import histopt
from histopt.cli.main import run

MARKUP, PERSIAN = "<img src=x onerror=alert(1)>", "انبار تهران (۲)"
UNLABELLED = """() => [...document.querySelectorAll("input:not([type=hidden]), select, button, a")]
    .filter((each) => !each.ariaLabel && !each.labels?.length)
    .filter((each) => !(each.matches("button, a") && each.textContent.trim()))
    .map((each) => each.outerHTML)"""
FOCUSED = "(document.activeElement.labels?.[0] ?? document.activeElement).textContent.trim()"


def click(page, name):
    page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()


def arrive(page, heading):
    """Every screen has its controls labelled, and names no flag."""
    page.get_by_role("heading", name=heading).first.wait_for()
    page.wait_for_load_state()
    assert page.evaluate(UNLABELLED) == []
    assert not re.search(r"(?<!\S)--[a-z]", page.inner_text("main"))


def report(page):
    frame = page.frame_locator("#report")
    frame.locator("body[data-drawn]").wait_for()
    return frame


def number(text):
    return float(re.search(r"\d[\d,.]*", text)[0].replace(",", ""))


def download(page, name, folder):
    with page.expect_download() as started:
        click(page, name)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_an_order_export_gives_the_command_lines_numbers(app, open_tab, tmp_path):
    histopt.write_example(tmp_path, orders=True)
    orders = pd.read_csv(tmp_path / "orders.csv")
    orders = orders[orders["City"] < "Da"]  # nine towns
    orders.to_csv(tmp_path / "orders.csv", index=False)
    page = open_tab(reports=True)
    arrive(page, "Which sites should you open?")
    page.set_input_files("input[type=file]", tmp_path / "orders.csv")
    arrive(page, "Your data is ready")
    assert f"{orders['Quantity'].sum():,}" in page.inner_text(".totals")
    assert "Quantity → demand" in page.inner_text("#table-history summary")
    page.wait_for_selector("#places[data-drawn] .point")
    page.wait_for_selector("#totals[data-drawn] .js-line")

    # Changes in two forms go together, also when the button is another's.
    page.get_by_text("The history", exact=True).click()
    page.get_by_label("Sum the history by").last.select_option("month")
    page.get_by_label("Distances in").select_option("mi")
    click(page, "Next")
    page.get_by_text("Distances in: miles").wait_for()
    arrive(page, "Your data is ready")
    click(page, "Next")
    arrive(page, "What do you want to know?")
    page.get_by_label("Number of sites").fill("three")
    page.keyboard.press("Enter")
    assert "“Number of sites” is 'three'" in page.get_by_role("alert").inner_text()
    page.get_by_label("Number of sites").fill("3")
    page.get_by_label("90%").check()
    click(page, "Find the plan")
    cost = report(page).locator("#cost .answer").inner_text()
    arrive(page, "Up to 3 sites, 90%")

    flags = ["--every", "month", "--distance-unit", "mi", "--max-sites", "3", "--protection", "0.9"]
    assert run(["solve", str(tmp_path / "orders.csv"), *flags, "--out", str(tmp_path / "typed")]) == 0
    typed = histopt.read_plan(tmp_path / "typed" / "plan.json")
    assert number(cost) == pytest.approx(typed.nominal_cost, rel=1e-5)
    assert report(page).locator(".names li").all_inner_texts() == list(typed.open_sites)

    assert "Open 3 of" in download(page, "Report as one file", tmp_path).read_text("utf-8")
    assert len(pd.read_excel(download(page, "Workbook", tmp_path), None, engine="calamine")) > 1
    study_file = download(page, "Study file", tmp_path)
    assert "Keep this file" in study_file.read_text("utf-8").splitlines()[0]
    assert len(list(tmp_path.glob("orders-1-up-to-3-sites*"))) == 2
    (tmp_path / "files").mkdir()
    (tmp_path / "orders.csv").rename(tmp_path / "files" / "orders.csv")
    again = histopt.solve(study_file)
    assert (again.objective, again.protection) == (typed.objective, typed.protection)

    page.route("**/report", lambda route: route.fulfill(body=""))
    for own, text, button, kind in (
        ("Levels", "90%", "Trace the frontier", "frontier"),
        ("Number of past plans", "1", "Run the backtest", "backtest"),
    ):
        click(page, "Compare and explore")
        page.get_by_label(own).fill(text)
        click(page, button)
        page.wait_for_selector("#report")
        assert f'content="{kind}"' in app.get(page.get_attribute("#report", "src")).text


def write_workbook(path):
    """Serving both customers costs 330 from the first site, 560 from the second, and 510 from both."""
    tables = {
        "Sites": {
            "site": [MARKUP, PERSIAN],
            "capacity": ["n/a", 80],
            "fixed_cost": [100, 300],
            "x": [0, 9],
            "y": [0, 9],
        },
        "Customers": {
            "ID": ["n", "s"],
            "Name": ["north", "south"],
            "demand": [30, 40],
            "x": [1, 8],
            "y": [3, 6],
        },
        "Costs": {"site": [MARKUP, PERSIAN], "north": [1, 6], "south": [5, 2]},
    }
    with pd.ExcelWriter(path) as book:
        for name, columns in tables.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)


def test_a_workbooks_faults_are_settled_and_its_scenarios_compared(app, open_tab, tmp_path):
    write_workbook(book := tmp_path / "network.xlsx")
    page = open_tab()
    page.set_input_files("input[type=file]", book)
    arrive(page, "2 things to settle first")
    assert page.locator(".marked").all_inner_texts() == ["ID", "n/a"]
    page.locator(".fault").get_by_label("Column for customer").select_option("Name")
    page.get_by_label("Read cell B2 as").fill("50")
    page.keyboard.press("Enter")
    arrive(page, "Your data is ready")
    assert (app.folder / "network" / "files" / book.name).read_bytes() == book.read_bytes()

    click(page, "Next")
    page.get_by_label("Name of this scenario").fill(MARKUP)
    page.keyboard.press("Enter")
    click(page, "Copy and change")
    page.wait_for_selector("#places[data-ready]")
    assert page.locator("#sites tbody bdi").evaluate_all(
        "(names) => names.map((each) => [each.textContent, getComputedStyle(each).direction])"
    ) == [[MARKUP, "ltr"], [PERSIAN, "rtl"]]
    page.get_by_label(f"Capacity of {MARKUP}").fill("unlimited")
    page.locator("#places").evaluate("(map) => map.scrollIntoView({ block: 'center' })")
    page.locator("#places .point").last.click(force=True)
    page.get_by_role("dialog", name=PERSIAN).get_by_role("combobox").select_option("close")
    assert page.locator("#sites tbody").get_by_label(f"Status of {PERSIAN}").input_value() == "close"
    page.get_by_label("Name of this scenario").fill("one site")
    click(page, "Find the plan")
    arrive(page, "one site")

    page.goto(app.url("studies/network/results"))
    click(page, "Add today's network")
    arrive(page, "Today's network")
    (tmp_path / "flows.csv").write_text(f"Ship to,Out of\nnorth,{PERSIAN}\nsouth,{PERSIAN}\n", "utf-8")
    page.get_by_label("A table of who serves whom").set_input_files(tmp_path / "flows.csv")
    page.get_by_text("flows.csv is in.").wait_for()
    page.get_by_text("Its columns").click()
    page.get_by_label("Header of the customer").fill("Ship to")
    page.get_by_label("Header of the site").fill("Out of")
    click(page, "Cost today's network")
    click(page, "Compare and explore")
    arrive(page, "Scenarios")
    assert page.locator(".scenarios tbody th a").all_inner_texts() == ["Today", MARKUP, "one site"]
    assert page.locator("[data-label=Cost]").all_inner_texts() == ["560", "510", "330"]
    assert page.locator("[data-label^=Against]").all_inner_texts() == ["baseline", "−8.9%", "−41.1%"]
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    click(page, "Compare all")
    click(page, "Compare and explore")
    page.get_by_label("Numbers of sites").fill("1..2")
    click(page, "Draw the curve")
    page.wait_for_selector("#report")

    def costs(folder):
        return [each["objective"] for each in json.loads((folder / "compare.json").read_text())["scenarios"]]

    study = app.folder / "network"
    assert run(["compare", str(study / "study.toml"), "--out", str(tmp_path / "typed")]) == 0
    assert costs(study / "results" / "4-compare") == costs(tmp_path / "typed") == [560, 510, 330]
    assert costs(next(study.glob("results/5-counts*"))) == [560, 510]

    # A newer file takes the place of the old one, whose corrections and results no longer hold.
    page.goto(app.url("studies/network/data"))
    page.set_input_files("input[type=file]", book)
    arrive(page, "1 thing to settle first")
    assert (study / "set-aside" / book.name).exists()
    click(page, "Results")
    arrive(page, "Scenarios")
    assert page.locator(".scenarios").get_by_text("Out of date").count() == 3


def tab_to(page, name):
    for _ in range(80):
        page.keyboard.press("Tab")
        if page.evaluate(FOCUSED).startswith(name):
            return
    raise AssertionError(f"Tab does not reach {name!r}")


def test_the_keyboard_alone_leads_to_a_job_and_two_tabs_lose_nothing(app, open_tab):
    tables = {"demand.csv": b"customer,demand\nnorth,30", "distances.csv": b"site,north\nA,5\nB,2"}
    page = open_tab()
    files = [{"name": name, "mimeType": "text/csv", "buffer": tables[name]} for name in tables]
    page.on("filechooser", lambda chooser: chooser.set_files(files))
    tab_to(page, "Drop your files")
    page.keyboard.press("Space")
    arrive(page, "Your data is ready")
    tab_to(page, "Next")
    page.keyboard.press("Enter")
    other, stale = (open_tab(f"studies/demand/{step}") for step in ("ask", "data"))
    for tab in (page, other):
        tab.wait_for_selector("#sites tbody tr")
        tab_to(tab, "Find the plan")
        tab.keyboard.press("Enter")
        tab.wait_for_url("**/runs/*")
    stale.get_by_label("Transport rate").fill("2")
    stale.keyboard.press("Enter")
    stale.get_by_text("Transport rate: 2.").wait_for()
    found = histopt.read_study(app.folder / "demand" / "study.toml")
    assert list(found.scenarios) == ["Cost decides", "Cost decides (2)"]
    assert found.options["rate"] == 2
    assert page.url != other.url
