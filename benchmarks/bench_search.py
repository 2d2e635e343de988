"""The rates of the compiled scans, and how near the other searches come to their answers."""

import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from operator import attrgetter
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, agreement, duration, measure, speed_row

RELEASE, COMMIT = "0.2.0", "bd17859"


def correlated(n_columns, n_rows=1778):
    rng = np.random.default_rng(0)
    common = rng.normal(size=(n_rows, 3)) @ rng.normal(size=(3, n_columns)) / 2
    X = rng.normal(size=(n_rows, n_columns)) + common
    return X, X[:, :6].sum(axis=1) + 3 * rng.normal(size=n_rows)


def states(n_states, n_columns, n_rows=2048):
    return np.random.default_rng(0).integers(n_states, size=(n_rows, n_columns))


def recordings():
    from sklearn_hoi import datasets

    return {
        "seizure": datasets.fetch_seizure_ecog().data.to_numpy(float),
        "EEG": datasets.fetch_attention_eeg().data.to_numpy(float),
        "fMRI": datasets.fetch_adhd_fmri().recordings[3].to_numpy(float),
    }


def with_classes(X):
    return X, np.random.default_rng(1).integers(2, size=len(X))


# For each job: its data, and the arguments of search_multiplets.
JOBS = {
    "O-information, 4 among 300": (lambda: correlated(300)[:1], {"order": 4}),
    **{
        f"Dynamic O-information, lag {lag}, 4 among 120": (
            lambda: correlated(120),
            {"order": 4, "lag": lag},
        )
        for lag in (1, 2, 3, 5)
    },
    "Triplets of 3 states, 200 columns of 2,048 rows": (lambda: [states(3, 200)], {"order": 3}),
    "The same with a target of 2 classes": (lambda: with_classes(states(3, 200)), {"order": 3}),
    "Binned triplets with a target and lag 1, 120 columns of 1,778 rows": (
        lambda: correlated(120),
        {"order": 3, "lag": 1, "method": "binned"},
    ),
}


def search(job, folder=None):
    """With the package in this folder, if any. The call gives the number of sets, and values."""
    os.environ["SKLEARN_HOI_ENGINE"] = "numba"
    sys.path[:0] = [folder] if folder else []
    from sklearn_hoi.multiplets import search_multiplets

    assert sys.modules["sklearn_hoi"].__file__.startswith(folder or "")
    make, arguments = JOBS[job]
    data = make()
    n_sets = math.comb(data[0].shape[1], arguments["order"])
    return lambda: (n_sets, search_multiplets(*data, **arguments)["value"].to_numpy())


def rates():
    """The two versions take turns, so that both meet the machine's quiet moments."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "archive", f"--output={folder}/release.tar", COMMIT, "sklearn_hoi"]
        subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
        shutil.unpack_archive(f"{folder}/release.tar", folder)
        for job in JOBS:
            turns = [
                [measure(search, job, each, repeat=5, warm_up=True) for each in (None, folder)]
                for _ in range(3)
            ]
            ours, released = (
                min(each, key=attrgetter("seconds")) for each in zip(*turns, strict=True)
            )
            check = agreement(np.abs(ours.result[1] - released.result[1]).max(), 1e-9)
            row = speed_row(job, ours.seconds, RELEASE, released.seconds, check=check)
            rate = ours.result[0] / ours.seconds / 1e6
            yield row._replace(ours=f"{row.ours}; {rate:,.{int(rate < 10)}f} million sets/s")


def first_use(cache):
    """Seconds until each kernel is ready, with the import of numba in the first."""
    os.environ["NUMBA_CACHE_DIR"] = cache
    from sklearn_hoi._core.compiled import Kernel, load

    def seconds(kernel):
        start = time.process_time()
        load(kernel)
        return time.process_time() - start

    kernels = [Kernel("gaussian", name, (1,)) for name in ("screen", "extend")]
    return lambda: list(map(seconds, [*kernels, Kernel("counting", "pairs")]))


def shares_of_the_optimum():
    """For each search, its value over the exhaustive one, by recording, order and mode."""
    os.environ["SKLEARN_HOI_ENGINE"] = "numba"
    from sklearn_hoi.multiplets import search_multiplets

    def values(name):
        found = (
            search_multiplets(X[:, :60], order=(4, 7), search=name, n_best=1, random_state=0)
            for X in recordings().values()
        )
        return np.concatenate([each["value"] for each in found])

    def shares():
        best = values("exhaustive")
        # Where even the smallest value is positive, the share is that of the inverse.
        found = {name: values(name) for name in ("greedy", "beam", "local")}
        return {name: np.minimum(v / best, np.abs(best / v)) for name, v in found.items()}

    return shares


def run():
    yield from rates()

    with tempfile.TemporaryDirectory() as cache:
        compiled, loaded = (measure(first_use, cache).result for _ in range(2))
    kernels = ["the exhaustive Gaussian search", "the other Gaussian scans", "counting"]
    for kernel, first, later in zip(kernels, compiled, loaded, strict=True):
        yield Row(
            f"Compiling for {kernel}", duration(first), result=f"later loads in {duration(later)}"
        )

    for name, shares in measure(shares_of_the_optimum).result.items():
        yield Row(
            f"{name.capitalize()} search, orders 4 to 7 among up to 60 channels",
            f"the optimum in {(shares > 1 - 1e-9).sum()} of {len(shares)} cases",
            "exhaustive search",
            f"at worst {shares.min():.0%} of it",
        )
