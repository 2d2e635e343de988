"""A linear model whose every measure is known: x2 is a noisy x1, and x4 is the noise in x3."""

import numpy as np
import pandas as pd


def sampled(n_rows, seed=0):
    return _mixed(np.random.default_rng(seed).normal(size=(n_rows, 5)))


def exact(n_rows=2000, seed=0):
    """Rows whose covariance is the model's own."""
    rows = np.random.default_rng(seed).normal(size=(n_rows, 5))
    return _mixed(np.linalg.qr(rows - rows.mean(axis=0))[0] * np.sqrt(n_rows))


def _mixed(causes):
    a, b, c, d, e = causes.T
    return pd.DataFrame({"x1": a, "x2": a + d, "x3": b + c, "x4": c}), a + b + e
