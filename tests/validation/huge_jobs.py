"""A job past each stated limit."""

import numpy as np

import sklearn_hoi
from sklearn_hoi import granger, pid, time_resolved
from sklearn_hoi.multiplets import search_multiplets
from sklearn_hoi.preprocessing import bin_spikes
from tests.validation.calls import table

X, y = table()
WIDE = np.random.default_rng(0).normal(size=(50, 9000))
HUGE_JOBS = {
    "exhaustive": lambda: sklearn_hoi.DynamicOInfoSelector(5, search="exhaustive").fit(
        WIDE, y[:50]
    ),
    "static": lambda: sklearn_hoi.SynergyRedundancySelector(max_multiplets=10**6).fit(WIDE, y[:50]),
    "sets": lambda: search_multiplets(WIDE, order=4),
    "listing": lambda: search_multiplets(WIDE, order=2, n_best=None),
    "epochs": lambda: time_resolved.multiplets(
        WIDE.reshape(50, -1, 2), order=4, search="exhaustive"
    ),
    "triplets": lambda: sklearn_hoi.InteractionInformation().fit(WIDE),
    "pairs": lambda: sklearn_hoi.BROJAPID().fit(WIDE, y[:50]),
    "table": lambda: pid.broja_pid(np.ones((40, 40, 40))),
    "states": lambda: sklearn_hoi.BROJAPID(method="discrete").fit(X, y),
    "mechanism": lambda: pid.modification_capacity(np.ones((1, 100, 100))),
    "history": lambda: pid.information_modification(X > 0, history=[1] * 10),
    "terms": lambda: granger.granger_causality(
        WIDE.reshape(4500, 100), kernel="polynomial", conditioning="full"
    ),
    "cumulant": lambda: granger.cumulant(WIDE, y[:50], range(21)),
    "bins": lambda: bin_spikes([[0, 1e9]]),
}
