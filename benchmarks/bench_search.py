"""The compiled scans beside the first release, and how near the other searches come to them."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, agreement, duration, measure, speed_row

RELEASE = "10d183a"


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


# For each job: its data, the arguments of search_multiplets, and the speed-up aimed at.
JOBS = {
    "O-information, 4 among 169": (lambda: correlated(169)[:1], {"order": 4}, 25),
    "O-information, 6 among 55": (lambda: correlated(55)[:1], {"order": 6}, 15),
    "O-information, 10 among 26": (lambda: correlated(26)[:1], {"order": 10}, 20),
    "Gradient, 4 among 130": (lambda: correlated(130), {"order": 4}, 15),
    "Dynamic, lag 1, 4 among 130": (lambda: correlated(130), {"order": 4, "lag": 1}, 15),
    "Dynamic, lag 2, 4 among 130": (lambda: correlated(130), {"order": 4, "lag": 2}, 15),
    "Dynamic, lag 3, 4 among 130": (lambda: correlated(130), {"order": 4, "lag": 3}, 15),
    "Triplets of 2 states, 150 columns of 2,048 rows": (lambda: [states(2, 150)], {}, 30),
    "Triplets of 3 states, the same": (lambda: [states(3, 150)], {}, 30),
    "Triplets of 4 states, the same": (lambda: [states(4, 150)], {}, 30),
}


def search(job, source=None):
    os.environ["SKLEARN_HOI_ENGINE"] = "numba"
    if source is not None:
        sys.path.insert(0, source)
    from sklearn_hoi.multiplets import search_multiplets

    make, arguments, _ = JOBS[job]
    data = make()
    search_multiplets(data[0][:, :12], *data[1:], **arguments)
    return lambda: search_multiplets(*data, **arguments)["value"].to_numpy()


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
    archive = subprocess.check_output(
        ["git", "archive", RELEASE, "sklearn_hoi"], cwd=Path(__file__).parents[1]
    )
    with tempfile.TemporaryDirectory() as source, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(source, filter="data")
        for job, (_, _, target) in JOBS.items():
            ours, released = measure(search, job, repeat=7), measure(search, job, source)
            check = agreement(np.abs(ours.result - released.result).max(), 1e-9)
            yield speed_row(
                job, ours.seconds, "0.1.0", released.seconds, target=target, check=check
            )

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
