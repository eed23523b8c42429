"""Clusters that must be refused. Their workers are threads here, unless they lack Sympatry."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from sympatry import InputError, RunError
from sympatry.runner import Runner
from sympatry.workers import cluster as dask_workers
from sympatry.workers import identity

distributed = pytest.importorskip("distributed")


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setenv("SYMPATRY_WORKER_WAIT", "0.1")
    monkeypatch.setattr(dask_workers, "_POLL_SECONDS", 0.02)
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def lose_the_worker(client):
    (worker,) = client.cluster.workers.values()
    client.sync(worker.close)


def work(runner):
    return list(runner.map(abs, [-1, -2], label="Working"))


def test_a_task_may_outlast_the_wait_for_workers(client):
    assert list(Runner(scheduler=client).map(time.sleep, [0.4], label="Sleeping")) == [None]


def test_no_worker_at_the_start_or_after_the_last_is_lost(client):
    runner = Runner(scheduler=client)
    assert work(runner) == [1, 2]
    lose_the_worker(client)
    for attempt in (lambda: work(runner), lambda: Runner(scheduler=client.scheduler.address)):
        with pytest.raises(RunError, match=r"no worker to run on for 0.1 s.*SYMPATRY_WORKER_WAIT"):
            attempt()


def test_workers_that_stay_paused(client):
    runner = Runner(scheduler=client)
    (worker,) = client.cluster.workers.values()
    worker.periodic_callbacks["memory_monitor"].stop()
    client.run(lambda dask_worker: setattr(dask_worker, "status", distributed.Status.paused))
    with pytest.raises(RunError, match="paused for want of memory"):
        work(runner)


def test_other_code_is_refused_at_the_start_and_by_every_task(client, monkeypatch):
    runner = Runner(scheduler=client)
    ours = identity.identity()
    monkeypatch.setattr(
        dask_workers,
        "sealed",
        lambda function, *arguments: identity.sealed(
            identity.identity if not arguments else function, *arguments
        ),
    )
    monkeypatch.setattr(dask_workers, "identity", lambda: {**ours, "NumPy": "1.0"})
    cause = rf"has other code \(NumPy {ours['NumPy']} there, 1.0 here\)"
    with pytest.raises(RunError, match=rf"worker at tcp://127.0.0.1:\d+ {cause}"):
        Runner(scheduler=client)
    monkeypatch.setattr(dask_workers.Cluster, "_check_workers", lambda cluster: None)
    with pytest.raises(RunError, match=cause):
        work(runner)


def test_a_worker_without_sympatry_is_named_and_survives(client, monkeypatch, tmp_path):
    monkeypatch.setenv("SYMPATRY_WORKER_WAIT", "120")
    runner = Runner(scheduler=client)
    lose_the_worker(client)
    (tmp_path / "sympatry.py").write_text("raise ModuleNotFoundError('absent', name='sympatry')")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address]
    command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as joining_late:
        try:
            for attempt in (lambda: work(runner), lambda: Runner(scheduler=client)):
                with pytest.raises(RunError, match=r"at tcp://\S+ does not have Sympatry"):
                    attempt()
            assert joining_late.poll() is None
        finally:
            joining_late.kill()


def test_the_wait_must_be_a_number(monkeypatch):
    monkeypatch.setenv("SYMPATRY_WORKER_WAIT", "nan")
    with pytest.raises(InputError, match="SYMPATRY_WORKER_WAIT: give a number"):
        Runner(scheduler=object())


def test_the_digest_sees_code_but_not_line_endings_or_hidden_copies(tmp_path):
    source = Path(tmp_path, "ode", "solver", "steps.py")
    source.parent.mkdir(parents=True)
    source.write_bytes(b"a = 1\n")
    first = identity.source_digest(tmp_path)
    source.write_bytes(b"a = 1\r\n")
    source.with_name("._steps.py").write_bytes(b"junk")
    assert identity.source_digest(tmp_path) == first
    source.write_bytes(b"a = 2\n")
    assert identity.source_digest(tmp_path) != first
