"""One call for each place that hands out tasks, cut small enough to make several."""

import numpy as np
import pytest

import sklearn_hoi
from sklearn_hoi import granger, pid, time_resolved
from sklearn_hoi.model_selection import surrogate_test_score
from sklearn_hoi.multiplets import search_multiplets
from tests.slow import linked_data
from tests.validation.calls import numbers

X, y = linked_data("gaussian", p=8)
TEST = {"alpha": 0.05, "n_permutations": 59, "random_state": 0}


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def fitted(name, attribute, data=(X, y), **settings):
    estimator = getattr(sklearn_hoi, name)
    return lambda **shared: getattr(estimator(**settings, **shared).fit(*data), attribute)


JOBS = {
    "search": lambda **shared: search_multiplets(noise(300, 140), order=4, **shared),
    "compiled": lambda **shared: search_multiplets(noise(300, 220), order=4, **shared),
    "surrogates": fitted("DynamicOInfoSelector", "path_", (noise(300, 900), y), **TEST),
    "terms": fitted("SynergyRedundancySelector", "path_", order=2, **TEST),
    "resamples": lambda **shared: search_multiplets(
        X, n_best=1, confidence_level=0.9, n_resamples=120, random_state=0, **shared
    ),
    "targets": lambda **shared: time_resolved.multiplets(noise(200, 6, 4), **shared),
    "folds": lambda **shared: surrogate_test_score(
        sklearn_hoi.DynamicOInfoSelector(), X, y, cv=2, n_permutations=3, random_state=0, **shared
    ),
    "links": lambda **shared: granger.granger_causality(
        noise(1000, 30), kernel="gaussian", **shared
    ),
    "psi": fitted("KernelGrangerPSI", "pvalues_", **TEST),
    "tables": lambda **shared: tuple(pid.broja_pid(noise(200, 8, 8, 8) ** 2, **shared)),
    "pairs": fitted("BROJAPID", "results_", **TEST),
    "triplets": fitted("InteractionInformation", "triplets_", (noise(100, 120),), **TEST),
}


def run(job, **shared):
    if job == "compiled":
        pytest.importorskip("numba")
    with sklearn_hoi.config_context(engine="numba" if job == "compiled" else "numpy"):
        return numbers(JOBS[job](**shared))
