"""What typical jobs take on one core, with numba and without."""

import math

import numpy as np

from benchmarks.bench_search import correlated, states
from benchmarks.harness import Row, duration, measure


def search(data, **arguments):
    from sklearn_hoi.multiplets import search_multiplets

    return lambda: len(search_multiplets(*data, **arguments, random_state=0))


def listing(n_columns):
    from sklearn_hoi.multiplets import score_multiplets

    X = correlated(n_columns)[0]
    return lambda: len(score_multiplets(X))


def spiking_analysis():
    from sklearn_hoi import time_resolved
    from sklearn_hoi.datasets import fetch_decision_spikes

    recording = fetch_decision_spikes()
    epochs, targets = recording.epochs[:, :, 18:32], np.flatnonzero(recording.classes == "H")
    return lambda: len(time_resolved.multiplets(epochs, targets=targets, order=10, ties="ordinal"))


# For each job: the call, and how many sets it scores if that is simple to say.
JOBS = {
    "3 among 600": (lambda: search(correlated(600)[:1]), math.comb(600, 3)),
    "4 among 200": (lambda: search(correlated(200)[:1], order=4), math.comb(200, 4)),
    "6 among 50": (lambda: search(correlated(50)[:1], order=6), math.comb(50, 6)),
    "10 among 25": (lambda: search(correlated(25)[:1], order=10), math.comb(25, 10)),
    "4 among 150, with a target": (lambda: search(correlated(150), order=4), math.comb(150, 4)),
    "3 among 200, with a target and lag 3": (
        lambda: search(correlated(200), lag=3),
        math.comb(200, 3),
    ),
    "3 among 120 of three states, 2,048 rows": (
        lambda: search([states(3, 120)]),
        math.comb(120, 3),
    ),
    "Every value of 3 among 300": (lambda: listing(300), math.comb(300, 3)),
    "3 among 100, with 199 surrogates": (
        lambda: search(correlated(100), n_best=1, alpha=0.05),
        None,
    ),
    "Local search, 10 among 200": (
        lambda: search(correlated(200)[:1], order=10, search="local"),
        None,
    ),
    "The published spiking analysis: 52 targets, 13 time bins, greedy to order 10": (
        spiking_analysis,
        None,
    ),
}


def with_engine(job, engine):
    from sklearn_hoi import set_config

    set_config(engine=engine)
    return JOBS[job][0]()


def millions(rate):
    return f"{rate / 1e6:,.0f}" if rate >= 1e7 else f"{rate / 1e6:.2g}"


def run():
    for job, (_, n_sets) in JOBS.items():
        fast = measure(with_engine, job, "numba", repeat=3 if n_sets else 1, warm_up=True).seconds
        plain = measure(with_engine, job, "numpy").seconds
        rates = ""
        if n_sets:
            rates = (
                f"{millions(n_sets / fast)} and {millions(n_sets / plain)} million sets a second"
            )
        yield Row(job, f"numba, {duration(fast)}", f"NumPy, {duration(plain)}", rates)
