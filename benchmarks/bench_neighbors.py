"""False alarms and power of the surrogate tests with ``method="knn"``, at a level of 5 %."""

import warnings

import numpy as np

from benchmarks.bench_partners import eeg
from sklearn_hoi import SynergyRedundancySelector
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.measures import transfer_entropy_test

TEST = {"method": "knn", "n_permutations": 19}


def selected(X, y, seed):
    selector = SynergyRedundancySelector(2, alpha=0.05, random_state=seed, **TEST).fit(X, y)
    return set(selector.multiplets_["informative"])


def tables():
    yield "neighbors", rows()


def rows():
    yield "Test", "Rate", "Data sets"
    warnings.simplefilter("ignore", AssumptionWarning)
    draw, rng = eeg(500), np.random.default_rng(0)

    def transfer(strength, seed):
        x, y = (series / series.std() for series in draw(rng, 2).T)
        y = y + strength * np.roll(x - x.mean(), 1) ** 2
        return transfer_entropy_test(x, y, random_state=seed, **TEST)[1] <= 0.05

    def noise(seed):
        return bool(selected(rng.normal(size=(200, 3)), rng.normal(size=200), seed))

    def near_copy(seed):
        a, b, e = rng.normal(size=(3, 200))
        return len(selected(np.c_[a, a + 0.05 * b], a**2 + 0.3 * e, seed)) > 1

    def product(seed):
        X = rng.normal(size=(200, 3))
        return selected(X, X[:, 0] * X[:, 1] + 0.5 * rng.normal(size=200), seed) == {0, 1}

    jobs = {
        "False alarms: transfer entropy, independent EEG": (lambda seed: transfer(0, seed), 200),
        "Power: the same, plus 0.3 times the source's square": (lambda s: transfer(0.3, s), 50),
        "False alarms: selector, 3 columns of noise": (noise, 100),
        "False alarms: selector, a near copy of the one cause": (near_copy, 100),
        "Power: selector, a noisy product": (product, 25),
    }
    for job, (happens, n_runs) in jobs.items():
        yield job, f"{np.mean(list(map(happens, range(n_runs)))):.1%}", str(n_runs)
