"""Prediction errors by refitting, straight from the definition."""

import numpy as np
from scipy.stats import zscore
from sklearn.preprocessing import PolynomialFeatures


def pasts(series, lag):
    return np.column_stack([series[lag - step : len(series) - step] for step in range(1, lag + 1)])


def error(X, y, sources, lag=1, degree=1, bias_correction=True, own_past=True):
    """The error in predicting y, at unit variance, from its own past and those of the sources."""
    X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    inputs = [pasts(X[:, j], lag) for j in sources] + [pasts(y, lag)] * own_past
    target = zscore(y[lag:])
    design = np.ones((len(target), 1))
    if inputs:
        design = PolynomialFeatures(degree).fit_transform(zscore(np.hstack(inputs)))
    slopes, _, rank, _ = np.linalg.lstsq(design, target, rcond=1e-7)
    return np.sum((target - design @ slopes) ** 2) / (len(target) - bias_correction * rank)


def delta(X, y, sources, among=None, **settings):
    among = range(np.shape(X)[1]) if among is None else among
    without = [j for j in among if j not in sources]
    return error(X, y, without, **settings) - error(X, y, among, **settings)


def psi(X, y, conditioning="full", **settings):
    values = np.zeros((np.shape(X)[1],) * 2)
    for i, j in zip(*np.triu_indices(len(values), 1), strict=True):
        among = None if conditioning == "full" else [i, j]
        both, first, second = (delta(X, y, s, among, **settings) for s in ([i, j], [i], [j]))
        values[i, j] = values[j, i] = both - first - second
    return values


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for i, group in enumerate(rest):
            yield [*rest[:i], [items[0], *group], *rest[i + 1 :]]
