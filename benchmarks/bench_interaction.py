"""Every triplet of a recording, beside hoi."""

import math
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import rankdata

from benchmarks.harness import Row, agreement, measure, memory_row, speed_row, verdict, workers_row
from sklearn_hoi import InteractionInformation
from sklearn_hoi.datasets import fetch_seizure_ecog
from sklearn_hoi.preprocessing import BandPassFilter

N_BINNED_CHANNELS = 30  # hoi's binning would take too long on all 84


def seizure(n_channels):
    return fetch_seizure_ecog().data.to_numpy()[:, :n_channels]


def ours(n_channels, settings):
    X = seizure(n_channels)
    return lambda: InteractionInformation(**settings).fit(X).triplets_


def hoi(n_channels, method):
    from hoi.metrics import Oinfo

    X = seizure(n_channels)
    if method == "binning":  # hoi expects the bins; these are the ones that we make ourselves
        X = ((rankdata(X, axis=0) - 0.5) * 4 // len(X)).astype(int)
    return lambda: np.ravel(Oinfo(X, verbose=False).fit(minsize=3, maxsize=3, method=method))


def comparison(name, n_channels, settings, method, target):
    mine = measure(ours, n_channels, settings, repeat=9, warm_up=True)
    theirs = measure(hoi, n_channels, method, warm_up=True, max_seconds=600)
    values = mine.result.sort_values(["first", "second", "third"])["value"]
    check = agreement(np.abs(values - theirs.result).max(), 1e-3)  # hoi has single precision
    job = f"{name}, {len(values):,} triplets of {n_channels} seizure channels"
    return speed_row(job, mine.seconds, "hoi", theirs.seconds, target=target, check=check)


def noise(n_rows, n_channels, seed=0):
    return np.random.default_rng(seed).normal(size=(n_rows, n_channels))


def papers_job(surrogate, n_permutations=50_000, n_jobs=None):
    X = BandPassFilter("alpha", 200).fit_transform(noise(29 * 2000, 20))
    model = InteractionInformation(
        window=2000, method="gaussian", alpha=0.05, surrogate=surrogate, random_state=0
    )
    model.set_params(n_permutations=n_permutations, n_jobs=n_jobs, verbose=n_permutations > 10**4)
    return lambda: model.fit(X).triplets_


def many_channels():
    X = noise(3000, 512)
    warnings.filterwarnings("ignore", "triplets_ holds only")
    return lambda: InteractionInformation().fit(X).n_triplets_


def is_flagged(band, seed):
    X = BandPassFilter(band, 200).fit_transform(noise(2000, 8, seed))
    found = InteractionInformation(alpha=0.05, random_state=seed).fit(X)
    return (found.triplets_["pvalue"] <= 0.05).any()


def run():
    # hoi breaks ties by row, and its binning has no bias correction.
    yield comparison("Copula", 84, {"ties": "ordinal"}, "gc", 100)
    binned = {"method": "binned", "bias_correction": False}
    yield comparison("Binned", N_BINNED_CHANNELS, binned, "binning", 30)
    for surrogate in ("shift", "shuffle"):
        job = f"20 channels, 29 windows of 2000 samples, 50,000 surrogates by {surrogate}"
        yield memory_row(job, measure(papers_job, surrogate, max_seconds=1500), gigabytes=1)
    yield workers_row("3000 such shuffles", papers_job, "shuffle", 3000)
    job = f"512 channels, {math.comb(512, 3):,} triplets"
    yield memory_row(job, measure(many_channels), gigabytes=1)
    rates = {
        band: np.mean(Parallel(n_jobs=-1)(delayed(is_flagged)(band, seed) for seed in range(400)))
        for band in ("delta", "theta", "alpha", "beta", "gamma")
    }
    yield Row(
        "Sets of band-passed noise with any triplet flagged, of 400 for each band",
        ", ".join(f"{band} {rate:.1%}" for band, rate in rates.items()),
        target=verdict("8 %", max(rates.values()) <= 0.08),
    )
