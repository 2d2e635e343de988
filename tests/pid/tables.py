"""Seeded tables of every awkward kind, and a slow solver that shares nothing with the fast one."""

import math

import numpy as np
from scipy.special import entr, logsumexp, rel_entr

KINDS = ("dense", "skewed", "sparse", "deterministic", "empty rows", "one state", "tiny", "wide")


def draw_tables(kind, shape, n_tables, rng):
    size, n_cells = (n_tables, *shape), math.prod(shape)

    def per_table(*options):
        return rng.choice(options, (n_tables, 1, 1, 1))

    if kind == "dense":
        return rng.gamma(per_table(0.3, 1, 10), size=size)
    if kind == "skewed":
        return rng.gamma(0.03, size=size) + 1e-300
    if kind == "deterministic":
        outputs = rng.integers(shape[0], size=(n_tables, 1, *shape[1:]))
        inputs = rng.random(outputs.shape) ** per_table(0, 1, 5)
        return (outputs == np.arange(shape[0])[:, None, None]) * inputs
    if kind in ("empty rows", "one state"):
        tables = rng.random(size)
        for table in tables:
            for axis in range(3) if kind == "empty rows" else [rng.integers(3)]:
                n_kept = rng.integers(1, shape[axis] + 1) if kind == "empty rows" else 1
                np.moveaxis(table, axis, 0)[rng.permutation(shape[axis])[n_kept:]] = 0
        return tables

    n_samples = rng.integers(2, 41, size=n_tables)
    counts = rng.multinomial(n_samples, np.full(n_cells, 1 / n_cells))
    sparse = (counts / n_samples[:, None]).reshape(size)
    if kind == "tiny":
        return sparse + 1e-12 * (rng.random(size) < per_table(0.02, 0.2, 1))
    return sparse * 10 ** rng.uniform(-14, 0, size) if kind == "wide" else sparse


def informations(tables):
    """I(Y; A), I(Y; B) and I(Y; A, B) in bits."""
    p = tables / tables.sum(axis=(-3, -2, -1), keepdims=True)

    def entropy(*summed):
        return entr(p.sum(axis=summed, keepdims=True)).sum(axis=(-3, -2, -1)) / math.log(2)

    return (
        entropy(-2, -1) + entropy(-3, -1) - entropy(-1),
        entropy(-2, -1) + entropy(-3, -2) - entropy(-2),
        entropy(-2, -1) + entropy(-3) - entropy(),
    )


def synergy_of_binary_sources(tables):
    """The exact synergy for two binary sources and a binary target, by nested ternary search.

    Each state of the target leaves one free number: the mass moved onto its diagonal.
    """
    p = tables / tables.sum(axis=(1, 2, 3), keepdims=True)
    swap = np.array([[1, -1], [-1, 1]])
    lowest = -np.minimum(p[..., 0, 0], p[..., 1, 1])
    highest = np.minimum(p[..., 0, 1], p[..., 1, 0])

    def entropy(*moves):
        q = np.maximum(p + np.stack(moves, axis=1)[..., None, None] * swap, 0)
        return -rel_entr(q, q.sum(axis=1, keepdims=True)).sum(axis=(1, 2, 3)) / math.log(2)

    def maximum(function, state):
        low, high = lowest[:, state], highest[:, state]
        for _ in range(85):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            rises = function(left) < function(right)
            low, high = np.where(rises, left, low), np.where(rises, high, right)
        return function((low + high) / 2)

    best = maximum(lambda first: maximum(lambda second: entropy(first, second), 1), 0)
    return best - entropy(*np.zeros((2, len(p))))


def synergy_bracket(tables, n_steps):
    """Bounds on the true synergy, by alternating minimisation.

    For any Q(a, b), scaling it to each target state's marginals gives a better Q. The scalings,
    normalised over the target, are a dual point.
    """
    p = tables / tables.sum(axis=(1, 2, 3), keepdims=True)
    first, second = p.sum(axis=3, keepdims=True), p.sum(axis=2, keepdims=True)

    def over(top, bottom):
        return top / np.maximum(bottom, 1e-250)

    def entropy(q):
        return -rel_entr(q, q.sum(axis=1, keepdims=True)).sum(axis=(1, 2, 3))

    mass, columns = np.ones_like(p[:, :1]), np.ones_like(second)
    for _ in range(n_steps):
        rows = over(first, (mass * columns).sum(axis=3, keepdims=True))
        columns = over(second, (mass * rows).sum(axis=2, keepdims=True))
        q = mass * rows * columns
        mass = q.sum(axis=1, keepdims=True) + 1e-60

    # The columns of q are right. Shrink its overfull rows, and share out what that frees.
    kept = q * np.minimum(over(first, q.sum(axis=3, keepdims=True)), 1)
    lacking = np.maximum(first - kept.sum(axis=3, keepdims=True), 0)
    freed = (q - kept).sum(axis=2, keepdims=True)
    lower = entropy(kept + over(lacking, lacking.sum(axis=2, keepdims=True)) * freed)

    log_rows, log_columns = np.log(rows + 1e-300), np.log(columns + 1e-300)
    excess = logsumexp(log_rows + log_columns, axis=1, keepdims=True).max(axis=3, keepdims=True)
    upper = -(first * (log_rows - excess)).sum(axis=(1, 2, 3))
    upper -= (second * log_columns).sum(axis=(1, 2, 3))
    return (lower - entropy(p)) / math.log(2), (upper - entropy(p)) / math.log(2)
