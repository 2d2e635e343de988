"""The same calls on a real cluster: separate processes, on loopback."""

import os
import signal
import threading
import time

import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas import DataFrame
from pandas.testing import assert_frame_equal

from sklearn_hoi import config_context
from sklearn_hoi.multiplets import search_multiplets
from sklearn_hoi.pid import broja_pid
from tests import jobs


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def n_finished(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("job", jobs.JOBS)
def test_results_are_those_of_a_local_run(job, client):
    before = n_finished(client)
    with parallel_config(backend="dask"):
        on_the_cluster = jobs.run(job, n_jobs=-1)
    assert n_finished(client) > before
    assert_allclose(on_the_cluster, jobs.run(job), rtol=0, atol=1e-12)


LONG_JOBS = {
    "search": lambda n_jobs: search_multiplets(jobs.noise(300, 190), order=4, n_jobs=n_jobs),
    "tables": lambda n_jobs: DataFrame(broja_pid(jobs.noise(800, 8, 8, 8) ** 2, n_jobs=n_jobs)),
}


@pytest.mark.parametrize("job", LONG_JOBS)
def test_a_worker_may_die_midway(job, client):
    client.wait_for_workers(2)
    before, killed = n_finished(client), []
    victim = next(iter(client.run(os.getpid).values()))

    def kill_once_work_is_under_way():
        while n_finished(client) < before + 2:
            time.sleep(0.01)
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        killed.append(victim)

    threading.Thread(target=kill_once_work_is_under_way, daemon=True).start()
    with config_context(engine="numpy"):
        with parallel_config(backend="dask"):
            on_the_cluster = LONG_JOBS[job](-1)
        assert killed
        assert_frame_equal(on_the_cluster, LONG_JOBS[job](1), check_exact=True)
