"""Filter a target and its candidates alike, so that its errors lose most of their autocorrelation.

That leaves the slopes of a linear model as they are (Cochrane and Orcutt 1949). Without it, a
rhythm that the target's short past cannot predict, such as mains hum, is predicted by any other
series that carries it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import convolution_matrix, solve_toeplitz

from sklearn_hoi._core.arrays import Floats, Integers, series_blocks
from sklearn_hoi._core.assumptions.series import CLEAR_PEAK, autocorrelations, cycles
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.grouping import positions_in_groups
from sklearn_hoi._core.marginals import standardize
from sklearn_hoi.granger._models.design_matrix import DesignMatrix

# Round figures, tuned on the recorded studies that benchmarks/bench_level.py reports.
MAX_ORDER = 32
MAX_SHARE_OF_ROWS = 0.1
MAX_SHARE_OF_RUN = 0.2
# The filter is made for the errors plus this much white noise, so that it does not raise the stop
# band of a band-passed signal, and plus this much of each shared line, so that none of it is left.
FLOOR = 2
LINE_POWER = 100
STRIDE = 32  # rows filtered by one product; timed
MIN_ROWS_FOR_LINES = 300  # in fewer, the edge of a band passes for a line


@dataclass(frozen=True)
class Filter:
    """That of one target."""

    rows: Integers  # the samples that follow enough others without a gap
    weights: Floats  # on the present and the rows before it
    n_samples: int  # before filtering

    def __call__(self, series: Floats) -> Floats:
        """Of (n_series, n_samples). Products with a band matrix beat a convolution threefold."""
        order = len(self.weights) - 1
        result = np.empty((len(series), len(self.rows)))
        for block in series_blocks(*series.shape):
            some = series[block]
            padded = np.zeros((len(some), order + math.ceil(self.n_samples / STRIDE) * STRIDE))
            padded[:, order : order + self.n_samples] = some
            windows = sliding_window_view(padded, order + STRIDE, axis=1)[:, ::STRIDE]
            filtered = (windows.reshape(-1, order + STRIDE) @ self.band).reshape(len(some), -1)
            result[block] = standardize(filtered.take(self.rows, axis=1))
        return result

    @cached_property
    def band(self) -> Floats:
        return convolution_matrix(self.weights, len(self.weights) - 1 + STRIDE, "valid").T

    def transposed(self, residual: Floats) -> Floats:
        """Its product with any series is that of the residual with the filtered series."""
        padded = np.zeros(self.n_samples + len(self.weights) - 1)
        padded[self.rows] = residual
        return np.correlate(padded, self.weights, "valid")

    def n_free(self, matrix: DesignMatrix) -> int:
        n_removed = matrix.n_removed * len(self.rows) // matrix.n_samples
        return len(self.rows) - n_removed - (len(self.weights) - 1)


class Prewhitening(NamedTuple):
    """The filters of all the targets, with a row of ``weights`` for each."""

    rows: Integers
    weights: Floats
    n_samples: int

    @classmethod
    def of(cls, samples: Samples, errors: Floats) -> "Prewhitening":
        """The samples are in time order, and ``errors`` are those of each series' own past."""
        present, previous = samples.source_rows[:2]
        runs = np.cumsum(np.append(False, previous[1:] != present[:-1]))
        lengths = np.bincount(runs)
        longest = MAX_SHARE_OF_ROWS * len(runs), MAX_SHARE_OF_RUN * np.median(lengths[runs])
        order = int(min(MAX_ORDER, *longest))
        lines = _shared_lines(errors[:, runs == lengths.argmax()])
        correlations = autocorrelations(errors.T, order + 1).T
        correlations += LINE_POWER * np.cos(2 * np.pi * np.outer(lines, range(order + 1))).sum(
            axis=0
        )
        correlations[:, 0] += FLOOR
        weights = np.ones(correlations.shape)
        for row, correlation in zip(weights, correlations, strict=True) if order else ():
            row[1:] = -solve_toeplitz(correlation[:-1], correlation[1:])  # Yule and Walker
        return cls(np.flatnonzero(positions_in_groups(runs) >= order), weights, len(runs))

    def for_target(self, target: int) -> Filter:
        return Filter(self.rows, self.weights[target], self.n_samples)


def _shared_lines(errors: Floats) -> Floats:
    """The frequencies at which two series or more have their one sharp peak."""
    if errors.shape[1] < MIN_ROWS_FOR_LINES:
        return np.empty(0)
    frequencies, ratios = cycles(errors.T)
    peaks = np.sort(frequencies[ratios > CLEAR_PEAK])
    alike = np.split(peaks, np.flatnonzero(np.diff(peaks) > 1 / (8 * MAX_ORDER)) + 1)
    return np.array([np.median(each) for each in alike if len(each) > 1])
