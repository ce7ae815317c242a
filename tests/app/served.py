"""The app as its own process, and a client that sends exactly what it is told to."""

import http.client
import json
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from urllib.parse import parse_qs, quote, urlencode, urlsplit

import numpy as np
import pandas as pd
import psutil

import histopt

PATIENCE = 300  # seconds; the engine may have to be compiled on a busy machine
UPLOAD_LIMIT = 2**20  # bytes, in the tests


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    text: str


class Served:
    def __init__(self, folder, prelude=""):
        """`prelude` is Python to run first."""
        program = f"{prelude}\nfrom histopt.cli.main import main\nmain()"
        self.folder = folder
        self.process = subprocess.Popen(
            [sys.executable, "-c", program, "app", folder, "--no-browser"], stdout=subprocess.PIPE, text=True
        )
        self.address = self.process.stdout.readline().split()[-1]
        parts = urlsplit(self.address)
        self.port, self.origin = parts.port, f"http://{parts.netloc}"
        self.token = parse_qs(parts.query)["token"][0]

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE)

    def url(self, path):
        return f"{self.origin}/{self.token}/{path}"

    def send(self, method, path, body=None, **headers):
        """A path without a leading slash is below the token."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as connection:
            connection.request(method, path if path[:1] == "/" else f"/{self.token}/{path}", body, headers)
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read().decode(errors="replace"))

    def get(self, path, **headers):
        return self.send("GET", path, **headers)

    def post(self, path, form=(), **headers):
        return self.send("POST", path, urlencode(form), **headers)

    def upload(self, study, name, body):
        return self.send("PUT", f"studies/{study}/files?name={quote(name)}", body)

    def progress(self, path):
        return json.loads(self.get(f"{path}/progress").text)

    def finished(self, path):
        until(lambda: self.progress(path)["state"] == "over")
        return self.get(path)

    def start(self, study, scenario):
        """The path of the new run."""
        answer = self.post(f"studies/{study}/runs", {"kind": "plan", "scenario": scenario})
        return answer.headers["location"].split("/", 2)[2]

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def worker_in(self, folder):
        for each in self.workers():
            with suppress(psutil.Error):
                if each.cwd() == str(folder) and "--engine" in each.cmdline():
                    return each
        raise AssertionError(f"no worker is in {folder}")


def until(holds):
    end = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < end
        time.sleep(0.05)


def write_hard_study(folder, sites=50, customers=200):
    """Its scenario "long" has a plan at once, and would then search for ten minutes."""
    random, files = np.random.default_rng(1), folder / "files"
    files.mkdir(parents=True)

    def places(key, count, **columns):
        points = {"lat": random.uniform(32, 47, count), "lon": random.uniform(-120, -77, count)}
        frame = pd.DataFrame({key: [f"{key} {each}" for each in range(count)], **points, **columns})
        frame.to_csv(files / f"{key}s.csv", index=False)

    demand = random.uniform(5, 100, customers)
    places("customer", customers, demand=demand)
    capacity = random.uniform(1, 2, sites) * demand.sum() / sites
    places("site", sites, capacity=capacity, fixed_cost=3000 * capacity)
    scenarios = {"long": {"gap": 0, "time_limit": 600, "threads": 1}, "short": {"gap": 0.5, "threads": 1}}
    histopt.write_study(folder / "study.toml", {"case": files}, scenarios)
    return folder
