import os
import signal
import time
from contextlib import contextmanager

import pandas as pd
import pytest

import experiments
from experiments.output.folder import to_json
from sympatry import load_scenario
from sympatry.progress import listener
from sympatry.runner import Runner

distributed = pytest.importorskip("distributed")
SCENARIO = load_scenario("random-community", {"species": 8, "size": 100, "t_end": 5})
OPTIONS = {"engine": "ode,fast", "vary": "environment", "values": [0.5, 2]}


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Without this the scheduler still serves its status pages, on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def expected():
    return experiments.ensemble(SCENARIO, 60, workers=1, **OPTIONS).communities


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


@contextmanager
def tasks_ran_on(client):
    def finished():
        return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    before = finished()
    yield
    assert finished() > before


@pytest.mark.slow
def test_a_cluster_gives_the_same_table_by_address(client, expected):
    with tasks_ran_on(client):
        result = experiments.ensemble(SCENARIO, 60, scheduler=client.scheduler.address, **OPTIONS)
    assert_same(result.communities, expected)


def test_crosscheck_on_a_cluster(client):
    scenario = load_scenario("coexistence", {"size": 50, "t_end": 3}, seed=1)
    local = experiments.crosscheck(scenario, replicates=20, workers=1)
    with tasks_ran_on(client):
        remote = experiments.crosscheck(scenario, replicates=20, scheduler=client)
    for engine, runs in local.runs.items():
        assert (remote.runs[engine].amounts == runs.amounts).all()
    assert remote.summary() == local.summary()


def test_threshold_on_a_cluster(client):
    options = {"vary": "competition[1,2]", "between": (0.2, 2), "sizes": [30]}
    scenario = load_scenario("coexistence", {"t_end": 10}, seed=1)
    options |= {"species": scenario.species[0], "replicates": 400}
    local = experiments.threshold(scenario, workers=1, **options)
    with tasks_ran_on(client):
        remote = experiments.threshold(scenario, scheduler=client, **options)
    assert to_json(remote.to_dict()) == to_json(local.to_dict())


def test_the_audit_on_a_cluster(client):
    claims = ["gorynia-figure-42-constant"]
    with tasks_ran_on(client):
        remote = experiments.reproduce(claims, quick=True, scheduler=client)
    assert_same(remote.claims, experiments.reproduce(claims, quick=True, workers=1).claims)


def test_killing_a_worker_changes_nothing(client, expected):
    victims, batches = [min(client.run(os.getpid).values())], []

    def advance(amount):
        batches.append(amount)
        if len(batches) == 18:
            os.kill(victims.pop(), signal.SIGKILL)

    @contextmanager
    def killer(label, total):
        yield advance

    token = listener.set(killer)
    try:
        result = experiments.ensemble(SCENARIO, 60, scheduler=client, **OPTIONS)
    finally:
        listener.reset(token)
    assert not victims
    assert_same(result.communities, expected)


def test_an_error_leaves_no_task_on_the_cluster(client):
    with Runner(scheduler=client.cluster) as runner:
        # `kept` holds the traceback and its futures, as a notebook does.
        with pytest.raises(ValueError, match="non-negative") as kept:
            list(runner.map(time.sleep, [-1, *[0.5] * 7], label="Sleeping"))
        # Cancelling is a message that takes a moment. Without it, the tasks stay for good.
        deadline = time.monotonic() + 20
        while tasks := client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            if time.monotonic() > deadline:
                break
            time.sleep(0.05)
    assert (tasks, bool(kept.traceback)) == (0, True)
