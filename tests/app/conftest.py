from contextlib import closing

import pytest

from tests.app.served import PATIENCE, UPLOAD_LIMIT, Served


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    prelude = f"from histopt.app.pages import uploads; uploads.MOST_BYTES = {UPLOAD_LIMIT}"
    with closing(Served(tmp_path_factory.mktemp("app").resolve() / "studies", prelude)) as served:
        yield served


@pytest.fixture
def open_tab(app, browser):
    """The test fails on any outside request, console message, script error or dialog."""
    context, trouble = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(1000 * PATIENCE)
    own = (f"{app.origin}/", "data:", "blob:")
    context.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
    context.on("console", lambda message: trouble.append(message.text))
    context.on("weberror", lambda error: trouble.append(error.error))
    context.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))

    def opened(path=None, reports=False):
        """A report takes seconds to draw, so by default its frame stays empty."""
        page = context.new_page()
        if not reports:
            page.route("**/report", lambda route: route.fulfill(body=""))
        page.goto(app.address if path is None else app.url(path))
        return page

    yield opened
    context.close()
    assert not trouble
