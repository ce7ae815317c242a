"""Leads the example through the app of an installed histopt: `python tools/check_app.py COMMAND...`.

COMMAND starts the app. Only the standard library is used, so that the install must bring all that it needs.
"""

import re
import subprocess
import sys
import time
import urllib.request
from urllib.parse import urljoin

SECONDS = 600  # which include the first compile
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def visit(address, form=None):
    with _DIRECT.open(address, form, timeout=SECONDS) as answer:
        return answer.url, answer.read().decode()


def wait_for(words, address):
    """The page, once it has the words. All that it loads must be there too."""
    end = time.monotonic() + SECONDS
    while words not in (page := visit(address)[1]):
        if time.monotonic() > end or 'class="working"' not in page:
            sys.exit(f"{address} does not say {words!r}:\n{page}")
        time.sleep(0.5)
    for link in re.findall(r'"([^"]*/(?:static/[^"]*|report))"', page):
        visit(urljoin(address, link))


def main():
    with subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, text=True) as app:
        try:
            home, _ = visit(app.stdout.readline().split()[-1])
            visit(urljoin(home, "static/plotly.js"))
            data, _ = visit(urljoin(home, "example"), b"")
            wait_for("Your data is ready", data)
            run, _ = visit(urljoin(data, "ask"), b"protection=none")
            wait_for("Take it away", run)
        finally:
            app.terminate()
    print("The app solved the example.")


if __name__ == "__main__":
    main()
