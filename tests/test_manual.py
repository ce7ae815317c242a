"""The README and docs/ stay true.

A page's `sh` blocks hold histopt commands and its `python` blocks programs. They run in order, in an empty
folder. A `toml` block is added to the file that its first line names. A `text` block is not run.
"""

import re
import shlex
from pathlib import Path

import pytest

from histopt.cli.main import run

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)")


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in blocks if language != "text"]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables = {}
    for language, code in examples(page):
        assert language in ("sh", "python", "toml"), f"mark this block sh, python, toml or text:\n{code}"
        if language == "toml":
            with Path(code.splitlines()[0].removeprefix("# ")).open("a", encoding="utf-8") as file:
                file.write(code)
            continue
        if language == "python":
            exec(compile(code, f"an example in {page.name}", "exec"), variables)
            continue
        for program, *words in commands(code):
            assert program == "histopt"
            assert run(words) == 0, words
            if "--out" in words:
                assert any(Path(words[words.index("--out") + 1]).iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in LINK.findall(prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES) - {ROOT / path for path, _ in LINK.findall(prose(README))} <= {README}
