"""Regress a target on the flexible design: robustly if it is continuous, else by its log odds."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.special import expit

from sklearn_hoi._core.arrays import Floats, Integers, blocks
from sklearn_hoi._core.regression.flexible import FlexibleDesign
from sklearn_hoi._core.regression.model import LOST_VARIANCE

MAX_ITERATIONS = 25
MIN_CHANCE = 1e-3  # of a class, so that one misfitted row does not outweigh all the others
ROWS_AT_ONCE = 2048
FUNCTIONS_PER_STEP = 20  # timed: a Hessian costs as much as one gradient for each of so many


class Residual(NamedTuple):
    """What a regression leaves of one response, and what it takes to regress a term likewise."""

    rows: Integers | slice
    functions: Floats  # (n_functions, n_rows)
    used: Integers  # those of them that are in the regression
    root: Floats  # of each row's weight in the regression
    factor: Floats  # Cholesky's, of their penalised Gram matrix
    errors: Floats  # times root
    is_classes: bool

    def left_of(self, series: Floats) -> Floats:
        products = self.functions @ (series * self.root).T.astype(self.functions.dtype)
        slopes = np.zeros_like(products)
        slopes[self.used] = cho_solve((self.factor, False), products[self.used], check_finite=False)
        return series - slopes.T @ self.functions * self.root

    def of_spread(self) -> "Residual":
        """The same regression, of the size of these errors."""
        sizes = np.sqrt(np.abs(self.errors / self.root))
        return self._replace(errors=self.left_of(sizes * self.root))


def robust_fit(design: FlexibleDesign, used: Integers, target: Floats) -> Iterator[Residual]:
    """With residuals clipped (Huber 1964) beyond 3.3 sigma of normal noise. None if it is exact."""
    weights, root = design.weights, np.sqrt(design.weights)
    factor = _factorized(design.gram(used), 1e-9 * weights.sum() * _penalties(len(used)))
    fit = Residual(slice(None), design.functions[: used.max() + 1], used, root, factor, root, False)
    fitted = target - fit.left_of(target * root) / root
    for _ in range(MAX_ITERATIONS):
        sizes = np.abs(target - fitted)
        order = np.argsort(sizes)
        limit = 2 * sizes[order[weights[order].cumsum().searchsorted(0.9 * weights.sum())]]
        clipped = (target - fitted).clip(-limit, limit) * root
        errors = fit.left_of(clipped)
        fitted += (clipped - errors) / root
        if np.square(clipped - errors).sum() <= 1e-3 * np.square(errors).sum():
            break
    if np.linalg.norm(errors) > LOST_VARIANCE * np.linalg.norm(fitted * root):
        yield fit._replace(errors=errors)


def logistic_fit(
    design: Floats, is_first: Floats, weights: Floats, starts: Sequence[Floats] = ()
) -> tuple[Residual, Floats]:
    """The fit and its slopes, with a ridge penalty of 1, which keeps separated classes finite.

    Newton's own steps overshoot for ever where the classes are nearly separated. So each Hessian
    only preconditions a few steps of L-BFGS, which are cheap and never raise the loss.
    """
    penalties, signs = _penalties(len(design)), 1 - 2 * is_first

    def log_odds(slopes: Floats) -> Floats:
        return (slopes.astype(design.dtype) @ design).astype(float)

    def loss_and_gradient(slopes: Floats) -> tuple[float, Floats]:
        wrongness = signs * log_odds(slopes)
        losses = np.maximum(wrongness, 0) + np.log1p(np.exp(-np.abs(wrongness)))
        gradient = design @ (weights * signs * expit(wrongness)).astype(design.dtype)
        return weights @ losses + penalties @ slopes**2 / 2, gradient + penalties * slopes

    def preconditioned(point: Floats, factor: Floats) -> tuple[float, Floats]:
        loss, gradient = loss_and_gradient(solve_triangular(factor, point, check_finite=False))
        return loss, solve_triangular(factor, gradient, "T", check_finite=False)

    slopes = min([np.zeros(len(design)), *starts], key=lambda each: loss_and_gradient(each)[0])
    options = {"maxiter": 3 + len(design) // FUNCTIONS_PER_STEP, "gtol": 0.2 / len(design) ** 0.5}
    for _ in range(MAX_ITERATIONS):
        chances = expit(log_odds(slopes))
        errors = is_first - chances
        variances = np.maximum(chances * (1 - chances), MIN_CHANCE * np.abs(errors) + 1e-12)
        root = np.sqrt(variances * weights)
        factor = _factorized(_weighted_gram(design, root), penalties)
        gradient = -loss_and_gradient(slopes)[1]
        step = cho_solve((factor, False), gradient, check_finite=False)
        if step @ gradient < 0.5:  # twice the nats that are still to gain
            break
        found = minimize(
            preconditioned, factor @ slopes, (factor,), "L-BFGS-B", True, options=options
        )
        slopes = solve_triangular(factor, found.x, check_finite=False)
    pearson = root * (errors / variances - log_odds(step))
    fit = Residual(slice(None), design, np.arange(len(design)), root, factor, pearson, True)
    return fit, slopes + step


def _penalties(n_functions: int) -> Floats:
    return np.append(1e-3, np.ones(n_functions - 1))  # the intercept is all but free


def _factorized(gram: Floats, penalties: Floats) -> Floats:
    return cholesky(gram + np.diag(penalties), check_finite=False)


def _weighted_gram(design: Floats, root: Floats) -> Floats:
    gram, root = np.zeros((len(design), len(design))), root.astype(design.dtype)
    for rows in blocks(len(root), ROWS_AT_ONCE):
        weighted = design[:, rows] * root[rows]
        gram += weighted @ weighted.T
    # So that rounding cannot make it indefinite.
    return gram + np.diag(np.finfo(design.dtype).eps * math.sqrt(len(gram)) * gram.diagonal())
