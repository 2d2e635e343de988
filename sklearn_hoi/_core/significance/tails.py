"""P-values finer than counting surrogates can give, for corrections over many tests."""

import numpy as np
from scipy.special import gammaincc, gammaln, ndtri, stdtr

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.significance.corrections import ROUNDING_ERROR, SMALLEST_PVALUE, corrected
from sklearn_hoi._core.significance.engine import Significance

TAIL = 0.05  # from the usual level upwards, p-values stay the exact counts

# A sum of squares has at least the shape of one square. A wider spread comes from a real link.
_SHAPES = np.geomspace(1e4, 0.5, 200)
_LOG_MEANS = gammaln(_SHAPES + 1 / 3) - gammaln(_SHAPES)
_SQUARED_SPREADS = np.expm1(gammaln(_SHAPES + 2 / 3) - gammaln(_SHAPES) - 2 * _LOG_MEANS)


def gamma_tail_pvalues(cube_roots: Floats, result: Significance) -> Floats:
    """The uncorrected p-values of a test on the cube roots of sums of squares.

    Where a value lies in the tail of its surrogates, the p-value is that of the gamma distribution
    whose cube root has their mean and spread. That root is nearly normal (Wilson and Hilferty
    1931), so the few surrogates that keep a real link hardly move the fit, and Student's t allows
    for the fit's own error.
    """
    n_surrogates, pvalues = len(result.maxima), result.uncorrected.copy()
    edge = max(TAIL, 1 / (n_surrogates + 1))
    in_tail = (pvalues <= edge) & (result.spread > np.sqrt(ROUNDING_ERROR) * cube_roots)
    mean, spread = result.mean[in_tail], result.spread[in_tail]
    shape, log_mean = (
        np.interp((spread / mean) ** 2, _SQUARED_SPREADS, each) for each in (_SHAPES, _LOG_MEANS)
    )
    fitted = gammaincc(shape, (cube_roots[in_tail] / mean * np.exp(log_mean)) ** 3)
    scores = ndtri(np.maximum(fitted, SMALLEST_PVALUE))
    scores *= np.sqrt((n_surrogates - 1) / (n_surrogates + 1))
    pvalues[in_tail] = np.minimum(stdtr(max(n_surrogates - 1, 1), scores), edge)
    return pvalues


def corrected_alone(pvalues: Floats, correction: str | None, n_tests: int) -> Floats:
    """Any correction, where there are no joint surrogates.

    The maximum is then that of independent tests, which bounds it for two-sided normal scores
    however they correlate (Šidák 1967).
    """
    if correction != "max":
        return corrected(pvalues, correction, n_tests)
    with np.errstate(divide="ignore"):
        return -np.expm1(n_tests * np.log1p(-pvalues))
