import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import partial

import pandas as pd
import pytest

import histopt
from benchmarks.generated_demand import generated_case
from histopt.runtime import executors as workers
from histopt.runtime import grace
from histopt.runtime.control import RunControl
from histopt.runtime.interrupts import JobControl

CASE, _ = generated_case(2, 0.3, sites=5, customers=12, dates=120)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A real scheduler and two workers on loopback. Yields the address and the workers' processes."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 60)  # a busy machine answers late
    started = []

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        started.append(subprocess.Popen(command, env=environment, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        contact = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        for _ in range(2):
            start("worker", "--scheduler-file", str(contact), "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=str(contact), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(contact.read_text())["address"], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(cluster):
    address, (first, _) = cluster
    local, remote = (histopt.solve(CASE, **options) for options in ({}, {"scheduler": address}))
    pd.testing.assert_frame_equal(local.assignment, remote.assignment)
    assert (local.protection, local.bound, local.set) == (remote.protection, remote.bound, remote.set)

    def kill_after_the_first(done, planned):
        assert done > 1 or planned == 5
        first.kill()

    survived = histopt.backtest(CASE, origins=5, scheduler=address, progress=kill_after_the_first)
    assert first.poll() is not None
    local = histopt.backtest(CASE, origins=5)
    pd.testing.assert_frame_equal(local.origins, survived.origins)
    pd.testing.assert_frame_equal(local.assignment, survived.assignment)


def test_an_unreachable_scheduler_gets_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # bound, so that the port is ours, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(histopt.InputError, match=f"No Dask scheduler answers at {address}"):
            histopt.solve(CASE, scheduler=address)


def test_leaving_the_job_stops_its_local_tasks():
    running, stopped = threading.Event(), threading.Event()

    def until_stopped():
        running.set()
        while not local.control.cancelled:
            time.sleep(0.01)
        stopped.set()

    with workers.workers_for(None, 2, RunControl(), bool) as local:
        results = local.run([partial(running.wait, 30), until_stopped], RunControl())
        assert next(results)
        assert not stopped.is_set()
    assert stopped.wait(30)


@pytest.fixture
def nearby(monkeypatch):
    """A cluster of two workers in this process, and a function that leaves one short of memory."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "STRAGGLER_SECONDS", 0.2)
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 60)  # a busy machine answers late
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    local = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=local, silence_logs=50, **options
    ) as cluster:

        def starve(number):
            worker = cluster.workers[number]
            worker.memory_manager.memory_limit = 1
            while cluster.scheduler.workers[worker.address].status != distributed.Status.paused:
                time.sleep(0.01)

        yield cluster.scheduler_address, starve


def test_a_worker_short_of_memory_is_not_waited_for(nearby):
    address, starve = nearby
    starve(0)
    with workers.workers_for(address, 1, RunControl(30), bool) as remote:
        assert list(remote.run([partial(pow, 2, 3), partial(pow, 3, 2)], RunControl(30))) == [8, 9]
        starve(1)
        assert list(remote.run([partial(pow, 2, 3)], RunControl(0))) == [None]


def test_a_cluster_short_of_memory_yields_to_the_limit_and_to_ctrl_c(nearby, monkeypatch, hears_ctrl_c):
    address, starve = nearby
    starve(0)
    starve(1)
    monkeypatch.setattr(grace, "CLUSTER", 0.5)
    with (
        pytest.raises(histopt.NoPlanError, match="lack of memory"),
        workers.workers_for(address, 1, RunControl(0), bool),
    ):
        pytest.fail("no worker is ready")
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with (
        pytest.raises(KeyboardInterrupt),
        JobControl().running() as job,
        workers.workers_for(address, 1, job, bool),
    ):
        pytest.fail("no worker is ready")


def test_the_limit_leaves_out_a_load_that_is_under_way(nearby, monkeypatch):
    monkeypatch.setattr(grace, "CLUSTER", 1.5)
    with workers.workers_for(nearby[0], 1, RunControl(0.1), partial(time.sleep, 2)) as remote:
        clock = remote.control
        assert clock.limit > 2


@pytest.mark.parametrize("call", ["wait_for_workers", "nthreads", "call_stack"])
def test_no_call_to_a_stalled_cluster_is_waited_for(nearby, monkeypatch, hang, call):
    address, starve = nearby
    starve(0)
    starve(1)
    monkeypatch.setattr(grace, "CLUSTER", 0.3)
    monkeypatch.setattr(f"distributed.Client.{call}", lambda *_, **__: hang())
    with (
        pytest.raises(histopt.NoPlanError, match="time ran out"),
        workers.workers_for(address, 1, RunControl(0), bool),
    ):
        pytest.fail("no worker is ready")


def test_workers_that_die_of_a_task_get_a_clear_error(nearby):
    from distributed import KilledWorker

    with (
        pytest.raises(histopt.InputError, match="--memory-limit"),
        workers.workers_for(nearby[0], 1, RunControl(), bool),
    ):
        raise KilledWorker("task", None, 3)
