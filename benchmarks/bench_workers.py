"""What a second worker brings. Run it on a machine with two idle cores."""

import _thread
import signal
import threading
import time

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.bench_scale import noise
from benchmarks.bench_search import states
from benchmarks.harness import Row, duration, measure, workers_row
from sklearn_hoi import DynamicOInfoSelector, set_config, time_resolved
from sklearn_hoi.multiplets import search_multiplets
from sklearn_hoi.pid import broja_pid

X = noise(1778, 600)
TEST = {"alpha": 0.05, "random_state": 0}


def products(n_repeats):
    return sum((X[:200] @ X[:200].T)[0, 0] for _ in range(n_repeats))


JOBS = {
    "matrix products alone, which show what the machine allows": lambda n_jobs: pd.DataFrame(
        Parallel(n_jobs, prefer="threads")(delayed(products)(50) for _ in range(40))
    ),
    "4 among 500": lambda n_jobs: search_multiplets(X[:, :500], order=4, n_jobs=n_jobs),
    "triplets of three states among 550": lambda n_jobs: search_multiplets(
        states(3, 550), n_jobs=n_jobs
    ),
    "4 among 120 with 199 surrogates": lambda n_jobs: search_multiplets(
        X[:, 1:121], X[:, 0], order=4, mode="synergy", n_best=1, n_jobs=n_jobs, **TEST
    ),
    "the dynamic selector with 999 surrogates": lambda n_jobs: (
        DynamicOInfoSelector(n_permutations=999, n_jobs=n_jobs, **TEST).fit(X[:, 1:], X[:, 0]).path_
    ),
    "150 targets in 8 time bins": lambda n_jobs: time_resolved.multiplets(
        noise(1000, 150, 9), order=10, n_jobs=n_jobs
    ),
    "the PID of 30,000 tables": lambda n_jobs: pd.DataFrame(
        broja_pid(noise(30_000, 2, 8, 8) ** 2, n_jobs=n_jobs)._asdict()
    ),
}


def job_with(job, n_jobs):
    set_config(engine="numba")
    return lambda: JOBS[job](n_jobs)


def interrupted(n_jobs):
    set_config(engine="numba")
    search_multiplets(X[:, :9])
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it

    def delay():
        threading.Timer(1, _thread.interrupt_main).start()
        pressed = time.perf_counter() + 1
        try:
            search_multiplets(X, order=4, n_jobs=n_jobs)
        except KeyboardInterrupt:
            return time.perf_counter() - pressed

    return delay


def run():
    for job in JOBS:
        yield workers_row(job, job_with, job, repeat=4)
    for n_jobs in (1, 2):
        delay = measure(interrupted, n_jobs).result
        job = f"Ctrl-C in a search of 4 among 600, n_jobs={n_jobs}"
        yield Row(job, duration(delay))
