import pytest


@pytest.fixture
def open_report(browser):
    """Opens a folder's report. The test fails on any request, console message, script error or dialog."""
    context, trouble = browser.new_context(offline=True), []
    context.set_default_timeout(120_000)  # a busy machine is no fault of the page

    def open_page(folder, width=1280):
        address = (folder / "report.html").as_uri()
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        local = (address, "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(local) or trouble.append(request.url))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        assert not trouble
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_page
    context.close()
    assert not trouble
