"""O-information searches beside hoi and THOI."""

import numpy as np

from benchmarks.harness import Row, agreement, duration, measure, speed_row, verdict

N_BEST = 10


def data(n_columns):
    rng = np.random.default_rng(0)
    X = (
        rng.normal(size=(1778, n_columns))
        + rng.normal(size=(1778, 3)) @ rng.normal(size=(3, n_columns)) / 2
    )
    return X, X[:, :6].sum(axis=1) + 3 * rng.normal(size=1778)


def extremes(values):
    ordered = np.sort(np.ravel(values))
    return np.append(ordered[:N_BEST], ordered[-N_BEST:])


def ours(n_columns, order, with_target, lag=0):
    from sklearn_hoi.multiplets import search_multiplets

    X, y = data(n_columns)
    return lambda: search_multiplets(X, y if with_target else None, order=order, lag=lag)["value"]


def thoi(n_columns, order):
    from thoi.measures.gaussian_copula import multi_order_measures

    X, _ = data(n_columns)
    multi_order_measures(X[:, :12], min_order=order, max_order=order)  # warm up
    return lambda: (
        extremes(multi_order_measures(X, min_order=order, max_order=order)["o"]) / np.log(2)
    )


def hoi_gradient(X, y, order):
    from hoi.metrics import GradientOinfo

    model = GradientOinfo(X, y, verbose=False)
    return extremes(model.fit(minsize=order, maxsize=order, method="gc"))


def hoi(n_columns, order):
    X, y = data(n_columns)
    return lambda: hoi_gradient(X, y, order)


def published_analysis():
    from sklearn_hoi import time_resolved
    from sklearn_hoi.datasets import fetch_decision_spikes

    recording = fetch_decision_spikes()
    epochs, targets = recording.epochs[:, :, 18:32], np.flatnonzero(recording.classes == "H")
    return lambda: len(time_resolved.multiplets(epochs, targets=targets, order=10, ties="ordinal"))


def hoi_pair_stage():
    from sklearn_hoi.datasets import fetch_decision_spikes

    epochs = fetch_decision_spikes().epochs.astype(float)
    return lambda: hoi_gradient(epochs[:, :168, 23], epochs[:, 168, 24], 2)


def comparison(job, n_columns, order, peer, target):
    mine = measure(ours, n_columns, order, peer is hoi, repeat=9, warm_up=True)
    theirs = measure(
        peer,
        n_columns,
        order,
        repeat=3 if peer is hoi else 2,
        warm_up=peer is hoi,
        max_gigabytes=12,
    )
    # hoi computes in single precision.
    check = agreement(np.abs(extremes(mine.result) - theirs.result).max(), 1e-4)
    name = "hoi" if peer is hoi else "THOI"
    return speed_row(job, mine.seconds, name, theirs.seconds, target=target, check=check)


def run():
    mine, theirs = (
        measure(published_analysis, repeat=3),
        measure(hoi_pair_stage, repeat=3, warm_up=True),
    )
    yield speed_row(
        f"The published spiking analysis ({mine.result:,} multiplets)",
        mine.seconds,
        "676 times hoi's pair stage",
        676 * theirs.seconds,
        target=300,
        check="the tests match the authors' results",
    )
    yield comparison("O-information, all sets of 4 among 80", 80, 4, thoi, 200)
    yield comparison("O-information, all sets of 6 among 30", 30, 6, thoi, 60)
    yield comparison("Gradient, all pairs among 168", 168, 2, hoi, 40)
    yield comparison("Gradient, all triplets among 40", 40, 3, hoi, 100)
    short, long = (measure(ours, 168, 3, True, lag, repeat=5, warm_up=True) for lag in (1, 3))
    ratio = long.seconds / short.seconds
    yield Row(
        "Dynamic O-information, all triplets among 168, lag 3",
        duration(long.seconds),
        f"our lag 1, {duration(short.seconds)}",
        f"{ratio:.1f} x the time",
        verdict("at most 15 x", ratio <= 15),
    )
