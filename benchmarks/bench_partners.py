"""How often the two decompositions name a false partner, and how often they find a true one.

A recorded source is a channel of the attention EEG, or a region of the resting fMRI. Sources taken
from different stretches or children are real, and independent of one another.
"""

import warnings

import numpy as np
from scipy.signal import lfilter
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from sklearn_hoi.datasets import fetch_adhd_fmri, fetch_attention_eeg
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.granger import decompose_transfer_entropy
from sklearn_hoi.inspection import decompose_importance

PLANTED = {("redundant_with", 1, 0), ("synergistic_with", 2, 3), ("synergistic_with", 3, 2)}


def white(n_rows):
    return lambda rng, n_series: rng.normal(size=(n_rows, n_series))


def slow(n_rows):
    return lambda rng, n: lfilter([1], [1, -0.9], rng.normal(size=(n_rows, n)), axis=0)


def recorded(stretches):
    def draw(rng, n_series):
        chosen = (stretches[i] for i in rng.choice(len(stretches), n_series, replace=False))
        return np.column_stack([part[:, rng.integers(part.shape[1])] for part in chosen])

    return draw


def eeg(n_rows):
    signals = fetch_attention_eeg().data.to_numpy()
    return recorded([signals[i : i + n_rows] for i in range(0, len(signals) - n_rows, n_rows)])


def fmri():
    return recorded([child.to_numpy()[:123] for child in fetch_adhd_fmri().recordings])


def diabetes():
    table = load_diabetes().data
    return lambda rng, n_series: rng.permuted(table[:, rng.choice(10, n_series)], axis=0)


def transfer(lag=1):
    return lambda X, y: decompose_transfer_entropy(X, np.roll(y, 1), lag=lag)


def importance(model):
    return lambda X, y: decompose_importance(model, X, y)


def rates(job, decompose, draw, n_runs=40, n_columns=10):
    """Without a plant, column 0 drives the target alone, so it has no true partner either."""
    rng, false, found = np.random.default_rng(0), [], []
    for _ in range(n_runs):
        sources = draw(rng, n_columns + 1)
        sources = (sources - sources.mean(axis=0)) / sources.std(axis=0)
        X, (a, d, b, c), e = sources[:, 1:].copy(), sources.T[1:5], sources[:, 0]
        parts = decompose(X, a + e)
        false += (parts["redundant_with"] + parts["synergistic_with"]).map(bool).tolist()
        X[:, 1], X[:, 2] = a + d, b + c
        parts = decompose(X, a + b + e)
        found += [partner in parts[name][driver] for name, driver, partner in PLANTED]
    return job, f"{np.mean(false):.1%}", f"{np.mean(found):.0%}"


def tables():
    yield "partners", rows()


def rows():
    yield "Data", "Columns with a false partner", "True partners found"
    warnings.simplefilter("ignore", AssumptionWarning)
    linear = importance(LinearRegression())
    tree = importance(DecisionTreeRegressor(min_samples_leaf=20, random_state=0))
    for n_rows in (300, 2000):
        yield rates(f"Transfer entropy, white noise, {n_rows:,} rows", transfer(), white(n_rows))
    yield rates("Transfer entropy, autocorrelation 0.9, 2,000 rows", transfer(), slow(2000))
    for lag in (1, 5):
        yield rates(f"Transfer entropy, EEG, 2,000 rows, lag {lag}", transfer(lag), eeg(2000))
    yield rates("Transfer entropy, fMRI, 123 rows", transfer(), fmri())
    for n_rows in (300, 2000):
        yield rates(f"Linear importance, white noise, {n_rows:,} rows", linear, white(n_rows))
    yield rates("Linear importance, diabetes columns, 442 rows", linear, diabetes())
    yield rates("Linear importance, EEG, 2,000 rows", linear, eeg(2000))
    yield rates("A tree's importance, white noise, 2,000 rows", tree, white(2000), 10, 5)
