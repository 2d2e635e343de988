"""Sparse autoregressive networks with known links."""

import numpy as np

BURN_IN = 200


def sparse_network(seed, n_series, n_rows, *, max_lag=3, links_per_series=1.5, weights=(0.15, 0.4)):
    """The series, each with a memory of its own, and their links as (driver, target, delay)."""
    rng = np.random.default_rng(seed)
    others = np.argwhere(~np.eye(n_series, dtype=bool))
    while True:
        pairs = rng.choice(others, round(links_per_series * n_series), replace=False)
        delays = rng.integers(1, max_lag + 1, len(pairs))
        slopes = np.zeros((max_lag, n_series, n_series))
        slopes[0] = np.diag(rng.uniform(0.2, 0.7, n_series))
        sizes = rng.uniform(*weights, len(pairs)) * rng.choice([-1, 1], len(pairs))
        slopes[delays - 1, pairs[:, 1], pairs[:, 0]] = sizes
        companion = np.eye(max_lag * n_series, k=-n_series)
        companion[:n_series] = np.hstack(slopes)
        if np.abs(np.linalg.eigvals(companion)).max() < 0.95:
            break
    X = rng.normal(size=(BURN_IN + n_rows, n_series))
    for now in range(max_lag, len(X)):
        X[now] += companion[:n_series] @ X[now - max_lag : now][::-1].ravel()
    return X[BURN_IN:], set(map(tuple, np.c_[pairs, delays].tolist()))


def listed(links):
    return set(zip(links.driver, links.target, links.delay, strict=True))


def f1(found, true):
    return 2 * len(found & true) / (len(found) + len(true))
