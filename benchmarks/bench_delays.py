"""False alarms and power of the surrogate test when ``lag="auto"`` also searches the delays."""

import warnings
from functools import cache

import numpy as np
from scipy import signal

from benchmarks.harness import Row, verdict
from sklearn_hoi import DynamicOInfoSelector, datasets
from sklearn_hoi.exceptions import AssumptionWarning

N_SERIES = 6  # five sources, then the target
N_UNLINKED, N_LINKED = 150, 40
MODES = {"informative": 1, "both": 2}  # and how many drivers there are to find


@cache
def children():
    recordings = datasets.fetch_adhd_fmri().recordings
    return [each.to_numpy() for each in recordings if len(each) == 156]


@cache
def scalp():
    eeg = datasets.fetch_attention_eeg()
    return eeg.data.drop(columns=eeg.eye_channels).to_numpy()


def autoregressive(rng):
    return signal.lfilter([1], [1, -0.5], rng.normal(size=(500, N_SERIES)), axis=0)


def fmri(rng):
    """Each region is from another child."""
    picks = rng.choice(len(children()), N_SERIES, replace=False)
    return np.column_stack([children()[i][:, rng.integers(116)] for i in picks])


def eeg(rng):
    """Each channel is from another stretch."""
    starts = 2000 * rng.choice(15, N_SERIES, replace=False) + rng.integers(1000, size=N_SERIES)
    return np.column_stack([scalp()[start : start + 800, rng.integers(30)] for start in starts])


STUDIES = {
    "Autoregressive, 500 rows": (autoregressive, 12, 0.5),
    "fMRI, 156 volumes": (fmri, 6, 1),
    "EEG, 800 samples": (eeg, 12, 0.5),
}


def selection(study, mode, seed, n_drivers):
    """The drivers are the first columns, each at a random delay."""
    (draw, max_lag, link), rng = STUDIES[study], np.random.default_rng(seed)
    series = draw(rng)
    *sources, y = ((series - series.mean(axis=0)) / series.std(axis=0)).T
    for source in sources[:n_drivers]:
        delay = rng.integers(1, max_lag + 1)
        y[delay:] += link * source[:-delay]
    selector = DynamicOInfoSelector(
        2, lag="auto", max_lag=max_lag, mode=mode, alpha=0.05, n_permutations=39, random_state=seed
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)  # such reports count too
        return set(selector.fit(np.column_stack(sources), y).get_support(indices=True))


def run():
    for study in STUDIES:
        for mode, n_drivers in MODES.items():
            # Redundancy and synergy take two drivers, so a lone one must get no partner.
            false = np.mean(
                [bool(selection(study, mode, s, n_drivers - 1)) for s in range(N_UNLINKED)]
            )
            drivers = set(range(n_drivers))
            power = np.mean(
                [selection(study, mode, s, n_drivers) >= drivers for s in range(N_LINKED)]
            )
            yield Row(
                f"{study}: {mode}",
                f"false reports {false:.1%}, found {power:.0%}",
                target=verdict("8 %", false <= 0.08),
            )
