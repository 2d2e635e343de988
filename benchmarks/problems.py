"""Feature-selection problems with a known answer, and data with no link for the tests to find."""

import numpy as np
from scipy.signal import lfilter
from sklearn.datasets import make_friedman1


def _flip(labels, rng, share=0.1):
    return labels ^ (rng.uniform(size=len(labels)) < share)


def epistasis(rng, gametes):
    genotypes = gametes.drop(columns="class")
    noise = rng.binomial(2, rng.uniform(0.05, 0.5, size=980), size=(len(gametes), 980))
    truth = [[genotypes.columns.get_loc(name)] for name in ("P1", "P2")]
    return np.hstack([genotypes, noise]), gametes["class"].to_numpy(), truth


def parity(rng):
    X = rng.integers(2, size=(1500, 60))
    return X, _flip(X[:, :3].sum(axis=1) % 2, rng), [[0], [1], [2]]


def multiplexer(rng):
    X = rng.integers(2, size=(2000, 50))
    return X, X[np.arange(2000), 3 + X[:, :3] @ [4, 2, 1]], [[j] for j in range(11)]


def sign_of_product(rng):
    X = rng.normal(size=(1500, 200))
    return X, _flip(X[:, 0] * X[:, 1] > 0, rng).astype(int), [[0], [1]]


def friedman(rng):
    X, y = make_friedman1(1000, 100, noise=1, random_state=int(rng.integers(2**31)))
    return X, y, [[j] for j in range(5)]


def suppressor(rng):
    X, signal = rng.normal(size=(1000, 100)), rng.normal(size=1000)
    X[:, 0] = signal + 2 * X[:, 1]
    return X, signal + 0.5 * rng.normal(size=1000), [[0], [1]]


def near_copies(rng):
    signals = rng.normal(size=(1000, 4))
    copies = np.repeat(signals, 6, axis=1) + 0.1 * rng.normal(size=(1000, 24))
    y = signals @ [1, 0.7, 0.5, 0.3] + 0.5 * rng.normal(size=1000)
    return np.hstack([copies, rng.normal(size=(1000, 50))]), y, np.arange(24).reshape(4, 6).tolist()


def mixed_terms(rng):
    X = rng.normal(size=(1000, 100))
    y = X[:, 0] + 0.5 * X[:, 1] + X[:, 2] * X[:, 3] + 0.7 * X[:, 4] ** 2 + rng.normal(size=1000)
    return X, y, [[j] for j in range(5)]


SIMULATED = [parity, multiplexer, sign_of_product, friedman, suppressor, near_copies, mixed_terms]


def shuffled(problem, seed, *arguments):
    """X with its columns shuffled, y, and for each true feature the columns that stand for it."""
    rng = np.random.default_rng(seed)
    X, y, truth = problem(rng, *arguments)
    order = rng.permutation(X.shape[1])
    return X[:, order].astype(float), y, [set(np.argsort(order)[g].tolist()) for g in truth]


def is_solved(selected, truth):
    return all(group & set(selected) for group in truth)


def _slow(rng, *shape):
    return lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(size=shape), axis=0)[100:]


def pure_noise(rng, lag, n=500, p=10):
    return rng.normal(size=(n, p)), rng.normal(size=n)


def unrelated_slow_series(rng, lag, n=500, p=10):
    return _slow(rng, n + 100, p) + _slow(rng, n + 100, 1), _slow(rng, n + 100)


def one_driver(rng, lag, n=500, p=10):
    X, noise = pure_noise(rng, lag, n, p)
    return X, np.roll(X[:, 0], lag) + noise


def redundant_pair(rng, lag, n=500, p=10):
    (X, noise), cause = pure_noise(rng, lag, n, p), rng.normal(size=n)
    X[:, :2] = cause[:, None] + 0.7 * X[:, :2]
    return X, np.roll(cause, lag) + noise


def synergistic_pair(rng, lag, n=500, p=10):
    X, noise = pure_noise(rng, lag, n, p)
    return X, np.roll(X[:, 0] + X[:, 1], lag) + noise
