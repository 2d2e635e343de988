"""Long, wide and vast searches, and what a second worker brings."""

import _thread
import math
import pickle
import threading
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import Row, duration, measure, memory_row, size, verdict, workers_row
from sklearn_hoi import DynamicOInfoSelector, SynergyRedundancySelector, time_resolved
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import O_INFORMATION
from sklearn_hoi._core.search.enumeration import even_tasks
from sklearn_hoi._core.search.exhaustive import _best_in
from sklearn_hoi._validation import check_samples, check_table
from sklearn_hoi.multiplets import search_multiplets


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def selection(selector, n_rows, n_columns):
    X = noise(n_rows, n_columns)
    y = X[:, 3] + X[:, 5] + 2 * X[:, 7] * X[:, 9] + np.random.default_rng(1).normal(size=n_rows)
    y = np.roll(y, int(selector is DynamicOInfoSelector))

    def fit():
        assert {3, 5} <= set(selector().fit(X, y).get_support(indices=True))

    return fit


def exhaustive(n_columns):
    X = noise(1778, n_columns)
    return lambda: len(search_multiplets(X, order=4))


def interrupted(n_jobs):
    X = noise(1778, 400)

    def delay():
        threading.Timer(6, _thread.interrupt_main).start()
        pressed = time.perf_counter() + 6
        try:
            search_multiplets(X, order=4, n_jobs=n_jobs)
        except KeyboardInterrupt:
            return time.perf_counter() - pressed

    return delay


def long_job(job, n_jobs):
    X, epochs = noise(1778, 600), noise(1000, 150, 13)
    jobs = {
        "search": lambda: search_multiplets(X[:, :400], order=4, n_jobs=n_jobs),
        "surrogates": lambda: (
            DynamicOInfoSelector(alpha=0.05, n_permutations=999, n_jobs=n_jobs, random_state=0)
            .fit(X[:, 1:], X[:, 0])
            .path_
        ),
        "targets": lambda: time_resolved.multiplets(epochs, order=10, n_jobs=n_jobs),
    }
    return jobs[job]


def cluster_tasks():
    """Time a spread of the tasks that 1,000 channels at order 4 would send to a cluster."""
    threadpool_limits(1)
    scorer = Method("copula").encode(check_samples(check_table(noise(1778, 1000)))).scorer()
    tasks = even_tasks(scorer, 4)

    def timings():
        seconds = []
        for ranks in tasks[len(tasks) // 16 :: len(tasks) // 8]:
            start = time.perf_counter()
            _best_in(pickle.loads(pickle.dumps(scorer)), 4, O_INFORMATION, (1, -1), 10, ranks)
            seconds.append(time.perf_counter() - start)
        return len(tasks), len(pickle.dumps(scorer)), np.array(seconds)

    return timings


def growth_row(job, short, long):
    ratio = long.seconds / short.seconds
    result = f"{ratio:.1f} x the time of a tenth of the rows"
    return Row(job, duration(long.seconds), result=result, target=verdict("12 x", ratio <= 12))


def run():
    for selector in (DynamicOInfoSelector, SynergyRedundancySelector):
        name = selector.__name__
        short, long = (measure(selection, selector, n, 100, repeat=2) for n in (10**5, 10**6))
        job, memory = f"{name}, a million rows of 100 columns", 1 + long.extra_bytes / 8e8
        yield growth_row(job, short, long)
        result = f"{memory:.2f} x the input's memory, itself included"
        yield Row(job, duration(long.seconds), result=result, target=verdict("3 x", memory <= 3))
        wide = measure(selection, selector, 500, 20_000)
        yield memory_row(f"{name}, 500 rows of 20,000 columns", wide, gigabytes=1.5)

    small, vast = measure(exhaustive, 130), measure(exhaustive, 400)
    yield Row(
        f"Exhaustive search of {math.comb(400, 4):,} sets",
        duration(vast.seconds),
        result=f"peak {size(vast.peak_bytes)}, against {size(small.peak_bytes)} for "
        f"{math.comb(130, 4):,} sets",
        target=verdict("flat memory", vast.peak_bytes < 1.25 * small.peak_bytes),
    )
    for n_jobs in (1, 2):
        delay = measure(interrupted, n_jobs).result
        yield Row(
            f"Ctrl-C in that search, n_jobs={n_jobs}",
            duration(delay),
            target=verdict("1 s", delay < 1),
        )

    for job in ("search", "surrogates", "targets"):
        yield workers_row(job, long_job, job)

    n_tasks, n_bytes, seconds = measure(cluster_tasks).result
    on_a_cluster = math.ceil(n_tasks / 100) * seconds.mean()
    yield Row(
        "One task of 1,000 channels at order 4",
        f"{duration(seconds.mean())} ({duration(seconds.min())} to {duration(seconds.max())})",
        result=f"{n_tasks:,} tasks of {size(n_bytes)}: {duration(n_tasks * seconds.mean())} on one "
        f"core; {duration(on_a_cluster)} on 100, if {size(100 * n_bytes / seconds.mean())} a "
        "second can be sent",
    )
