import _thread
import re
import signal
import threading

import numpy as np
import pytest
from joblib import parallel_config
from joblib.parallel import ThreadingBackend
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_hoi import DynamicOInfoSelector
from sklearn_hoi._config import config_context, get_config
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search import exhaustive
from sklearn_hoi.multiplets import search_multiplets
from tests import jobs


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


@pytest.mark.parametrize("job", jobs.JOBS)
def test_workers_change_nothing_and_progress_is_shown(job, capsys):
    shared = jobs.run(job, n_jobs=2, verbose=1)
    n_tasks = re.findall(r"\d+/(\d+) \[\d\d:\d\d<", capsys.readouterr().err)
    assert max(map(int, n_tasks)) > 1
    assert_allclose(shared, jobs.run(job), rtol=0, atol=1e-12)
    assert not capsys.readouterr().err


def test_threads_share_no_blas_threads_and_the_setting_is_restored():
    with threadpool_limits(2, "blas"), parallel_config(backend="threading"):
        before = blas_threads()
        assert list(run_tasks(blas_threads, [()] * 4, 4, n_jobs=2)) == [{1}] * 4
        with pytest.raises(ZeroDivisionError):
            list(run_tasks(divmod, [(1, 0)] * 4, 4, n_jobs=2))
        assert blas_threads() == before


def test_workers_get_the_engine_and_one_blas_thread():
    with parallel_config(backend="loky", inner_max_num_threads=2), config_context(engine="numpy"):
        assert list(run_tasks(blas_threads, [()] * 2, 2, n_jobs=2)) == [{1}] * 2
        assert list(run_tasks(get_config, [()] * 2, 2, n_jobs=2)) == [{"engine": "numpy"}] * 2


def test_a_backend_that_cannot_stream_its_results():
    class ListsOnly(ThreadingBackend):
        supports_retrieve_callback = False

    with parallel_config(backend=ListsOnly()):
        assert list(run_tasks(divmod, [(7, 2), (9, 3)], 2, n_jobs=2)) == [(3, 1), (3, 0)]


def threads_in_a_nested_task(estimator, X, y):
    return max(max(found) for found in run_tasks(blas_threads, [()] * 2, 2, n_jobs=2))


def test_a_grid_search_with_workers_is_not_oversubscribed():
    with parallel_config(backend="loky", inner_max_num_threads=2):
        grid = GridSearchCV(
            DynamicOInfoSelector(n_jobs=2),
            {"lag": [1, 2]},
            scoring=threads_in_a_nested_task,
            n_jobs=2,
        ).fit(jobs.X, jobs.y)
    assert grid.cv_results_["mean_test_score"].tolist() == [1, 1]


def test_an_interrupt_ends_a_vast_search_within_a_task(monkeypatch, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    started, best_in = [], exhaustive._best_in

    def interrupted(*task):
        started.append(task[-1])
        threading.Thread(target=_thread.interrupt_main).start()
        return best_in(*task)

    monkeypatch.setattr(exhaustive, "_best_in", interrupted)
    with pytest.raises(KeyboardInterrupt), config_context(engine="numpy"):
        search_multiplets(np.random.default_rng(0).normal(size=(100, 400)), order=4)
    assert len(started) == 1
