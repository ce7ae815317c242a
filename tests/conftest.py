import os
import shutil
import signal
import threading
from pathlib import Path

import pytest
from hypothesis import settings

CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public benchmark files, which the repository does not hold."""
    folder = os.environ.get("HISTOPT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set HISTOPT_DATA to the folder of public benchmark files")
    return Path(folder)


@pytest.fixture
def hang():
    """Stands for a step that takes far too long. The test fails if the run waits for it."""
    over, was_left = threading.Event(), []
    yield lambda *_: was_left.append(over.wait(30))
    waited_out = not all(was_left)
    over.set()
    assert not waited_out


@pytest.fixture
def hears_ctrl_c():
    """A shell starts background jobs deaf to Ctrl-C, and their children too."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        missing = pytest.fail if os.environ.get("HISTOPT_REQUIRE_BROWSER") == "1" else pytest.skip
        missing("there is no chromium on PATH to open the pages in")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
