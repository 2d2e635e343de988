"""Awkward but ordinary input, timed against a plain job of the same size in the same run."""

import warnings

import numpy as np
from scipy.signal import butter, sosfiltfilt

from benchmarks import network_cliffs, selection_cliffs
from benchmarks.harness import Row, duration, measure
from sklearn_hoi import set_config
from sklearn_hoi.measures import mutual_information
from sklearn_hoi.multiplets import score_multiplets, search_multiplets

N_ROWS = 2000


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def nearly_rank_two(is_awkward):
    X = noise(N_ROWS, 200)
    if is_awkward:
        X = noise(N_ROWS, 2, seed=1) @ noise(2, 200, seed=2) + 1e-4 * X
    return lambda: search_multiplets(X, method="gaussian")


def narrow_band(is_awkward):
    X = noise(N_ROWS, 60)
    if is_awkward:
        X = sosfiltfilt(butter(4, (8, 12), "bandpass", fs=250, output="sos"), X, axis=0)
    return lambda: search_multiplets(X[:, 1:], X[:, 0], lag=5, method="gaussian")


def surrogates(is_awkward):
    X = noise(N_ROWS, 100)
    if is_awkward:
        return lambda: search_multiplets(X, alpha=0.05, random_state=0)
    return lambda: [X.T @ X for _ in range(199)]


def every_set(is_awkward):
    X = noise(N_ROWS, 200)
    return lambda: search_multiplets(X, n_best=None) if is_awkward else score_multiplets(X)


def rounded(is_awkward):
    X = noise(50_000, 2)
    y = X.sum(axis=1) + noise(len(X), seed=1)
    return lambda: mutual_information(X.round() if is_awkward else X, y, method="knn")


# For each job: its description, that of the plain job, and the engines that make a difference.
JOBS = {
    nearly_rank_two: (
        "Triplets of 200 columns of rank 2 plus noise of 1e-4, Gaussian method",
        "independent columns",
        ("numba", "numpy"),
    ),
    narrow_band: (
        "Triplets of 59 series of 8-12 Hz sampled at 250 Hz, a target and lag 5, Gaussian method",
        "white noise",
        ("numba", "numpy"),
    ),
    surrogates: (
        "Triplets of 100 columns with 199 surrogates",
        "199 covariance matrices",
        ("numba",),
    ),
    every_set: (
        "search_multiplets(n_best=None), 1.3 million sets",
        "score_multiplets",
        ("numba", "numpy"),
    ),
    rounded: (
        "knn information of two columns of whole numbers about a third, 50,000 rows",
        "unrounded",
        ("auto",),
    ),
}


def with_engine(job, is_awkward, engine):
    set_config(engine=engine)
    warnings.simplefilter("ignore")
    call = job(is_awkward)
    return lambda: call() is None


def search_rows():
    for job, (description, plain_description, engines) in JOBS.items():
        for engine in engines:
            awkward, plain = (
                measure(with_engine, job, is_awkward, engine, repeat=5, warm_up=True).seconds
                for is_awkward in (True, False)
            )
            yield Row(
                description + ("" if engine == "auto" else f' (engine="{engine}")'),
                duration(awkward),
                f"{plain_description}, {duration(plain)}",
                f"{awkward / plain:.1f} x the time",
            )


def run():
    yield from search_rows()
    yield from selection_cliffs.flights_rows()
    yield from selection_cliffs.abalone_rows()
    yield from network_cliffs.network_with_surrogates()
    yield from network_cliffs.delays_at_ten_times_the_rows()
