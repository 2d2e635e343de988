"""What each driver adds to each target, as recorded or with the driver's rows permuted.

Each class has the ``series`` that is permuted, (n_drivers, lag, n_samples). Its ``evidence``
takes them as (n_surrogates, n_drivers, lag, n_samples), and gives a sum of squares for each
surrogate, driver and target. Everything else stays in place, so one strong link hides no other.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers, block_length, blocks
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.significance.corrections import SMALLEST_PVALUE
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi._core.stacks import RANK_TOLERANCE, explained_variance
from sklearn_hoi.granger._models.choice import ModelChoice
from sklearn_hoi.granger._models.comparison import Comparison
from sklearn_hoi.granger._models.design_matrix import DesignMatrix
from sklearn_hoi.granger._models.linear import Whitening, orthonormal, residuals_of
from sklearn_hoi.granger._models.nonlinear import KernelModel


class GivenOwnPast:
    """Linear models of a driver's past and the target's.

    ``targets`` is (n_pasts, n_targets, n_samples): for each of the ``own`` pasts, its targets.
    """

    def __init__(self, sources: Floats, own: Floats, targets: Floats, n_free: int) -> None:
        self.series, self.n_free = orthonormal(sources), n_free
        self.own = self.series if own is sources else orthonormal(own)
        self.left = residuals_of(targets, self.own)
        self.error = _mean_squares(self.left).ravel()

    def compare(self) -> Comparison:
        gain, n_added = self._gains(self.series[None])
        freedom = self.n_free - 1 - self.own.any(axis=2).sum(axis=1).repeat(self.left.shape[1])
        return Comparison(*np.broadcast_arrays(self.error, freedom, gain[0], n_added[0]))

    def evidence(self, permuted: Floats) -> Floats:
        shares = _shares(self._gains(permuted)[0], self.error)
        of_link = 1 + 2 * shares / permuted.shape[2]  # what a linear link itself gives
        return _evidence(shares, _inflations(permuted, self.residuals()) / of_link)

    def residuals(self) -> Floats:
        return self.left.reshape(len(self.error), -1)

    def residuals_with(self, drivers: Integers, targets: Integers) -> Floats:
        added = orthonormal(residuals_of(self.series[drivers], self.own[targets]))
        return residuals_of(self.left[targets], added)[:, 0]

    def _gains(self, permuted: Floats) -> tuple[Floats, Floats]:
        n_surrogates, _, lag, n_samples = permuted.shape
        (n_pasts, n_own, _), n_targets = self.own.shape, self.left.shape[1]
        drivers, parts = permuted.reshape(-1, lag, n_samples), []
        length = block_length(64 * n_pasts * lag * (lag + n_own + n_targets))
        for block in blocks(len(drivers), length):
            some = drivers[block]
            shared, cross = (
                (some.reshape(-1, n_samples) @ held.reshape(-1, n_samples).T / n_samples).reshape(
                    len(some), lag, *held.shape[:2]
                )
                for held in (self.own, self.left)
            )
            covariance = _covariances(some).T[..., None] - np.einsum(
                "daph,dbph->abdp", shared, shared
            )
            gain, rank = explained_variance(
                covariance.reshape(lag, lag, -1),
                cross.transpose(1, 3, 0, 2).reshape(lag, n_targets, -1),
            )
            parts.append([gain, np.broadcast_to(rank[:, None], gain.shape)])
        gain, rank = np.hstack(parts).reshape(2, n_surrogates, -1, len(self.error))
        return gain, rank


class GivenAllPasts:
    """Linear models of all the pasts, with and without each driver's.

    A driver is projected off the others again after each permutation. Either the driver is
    permuted, or the part of it that they do not share (Dekker, Krackhardt and Snijders 2007):
    whichever is more autocorrelated, as the other would make the null too narrow. ``targets`` is
    (n_targets, n_samples), or has a first axis if each driver has its own.
    """

    def __init__(self, sources: Floats, own: Floats, targets: Floats, n_free: int) -> None:
        n_drivers, lag, n_samples = sources.shape
        own, sources = orthonormal(own), orthonormal(sources)
        terms = residuals_of(sources.reshape(-1, n_samples), own)
        whitening = Whitening.of(terms @ terms.T / n_samples)
        white = whitening.weights.T @ terms
        self.basis = np.vstack([own[own.any(axis=1)], white])
        self.freedom = n_free - 1 - len(self.basis)

        # A row of the precision matrix picks out what the other terms cannot replace.
        axes = whitening.irreplaceable(np.arange(len(terms)).reshape(n_drivers, lag).T)
        duals = axes.swapaxes(1, 2) @ whitening.weights.reshape(n_drivers, lag, len(white))
        self.unique = orthonormal(
            (duals.reshape(len(terms), len(white)) @ white).reshape(sources.shape)
        )
        whole, part = (
            np.einsum("dln,dln->d", x[..., 1:], x[..., :-1]) for x in (sources, self.unique)
        )
        self.series = np.where((part > whole)[:, None, None], self.unique, sources)
        self.slopes = self.unique @ targets.swapaxes(-1, -2) / n_samples
        rows = targets.reshape(-1, n_samples)
        # The second pass takes out the rounding errors of the first, which a close fit would show.
        self.left = residuals_of(residuals_of(rows, self.basis), self.basis).reshape(targets.shape)
        self.gain = (self.slopes**2).sum(axis=1)
        self.error = _mean_squares(self.left) + self.gain

    def compare(self) -> Comparison:
        n_added = self.unique.any(axis=2).sum(axis=1, keepdims=True)
        return Comparison(
            *np.broadcast_arrays(self.error, self.freedom + n_added, self.gain, n_added)
        )

    def evidence(self, permuted: Floats) -> Floats:
        n_surrogates, n_drivers, lag, _ = permuted.shape
        held = _products(permuted, self.basis)
        returned = held @ self._unique_in_basis
        covariance = _covariances(permuted) - held @ held.swapaxes(2, 3)
        covariance += returned @ returned.swapaxes(2, 3)
        cross = _products(permuted, self.left) + returned @ self.slopes
        gain, _ = explained_variance(
            covariance.reshape(-1, lag, lag).T,
            np.moveaxis(cross.reshape(n_surrogates * n_drivers, lag, -1), 0, 2),
        )
        shares = _shares(gain.reshape(n_surrogates, n_drivers, -1), self.error)
        return _evidence(shares, _inflations(permuted, self.left))

    def residuals(self) -> Floats:
        return self.left

    @cached_property
    def _unique_in_basis(self) -> Floats:
        return _products(self.unique, self.basis).swapaxes(1, 2)


class KernelPairs:
    """Kernel models of a driver's past and the target's, where every source is a target."""

    def __init__(self, choice: ModelChoice, matrix: DesignMatrix) -> None:
        self.choice, self.matrix, self.series = choice, matrix, matrix.sources
        self.is_link = ~np.eye(len(self.series), dtype=bool)

    def compare(self) -> Comparison:
        links = _in_tasks(self.choice, self.matrix, np.argwhere(self.is_link))
        fields = np.ones((len(links), *self.is_link.shape))
        fields[:, self.is_link] = np.hstack([np.asarray(field) for field in links]).T
        fields[2:4, ~self.is_link] = 0
        return Comparison(*fields)

    def evidence(self, permuted: Floats) -> Floats:
        n_series = len(self.series)
        pairs = np.argwhere(self.is_link) + np.array([n_series, 0])
        pvalues = np.ones((len(permuted), n_series, n_series))
        for row, drivers in zip(pvalues, permuted, strict=True):
            both = self.matrix._replace(sources=np.concatenate([self.series, drivers]))
            comparison = _kernel_model(self.choice, both).compare_directions(pairs)
            row[self.is_link] = np.asarray(comparison.pvalue).ravel()
        return _surprise(pvalues)

    def residuals(self) -> Floats:
        everyone = np.arange(len(self.series))
        return self._residuals(everyone[:, None])

    def residuals_with(self, drivers: Integers, targets: Integers) -> Floats:
        return self._residuals(np.column_stack([drivers, targets]))

    def _residuals(self, sets: Integers) -> Floats:
        model, targets = _kernel_model(self.choice, self.matrix), self.matrix.targets
        return np.vstack([model.residuals(members, targets[members[-1:]]) for members in sets])


class KernelGivenAll:
    """Kernel models of a whole recording. Driver ``d`` is source ``places[d]`` of its own one."""

    def __init__(
        self, choice: ModelChoice, matrices: Sequence[DesignMatrix], places: Sequence[int]
    ) -> None:
        self.choice, self.drivers = choice, list(zip(matrices, places, strict=True))
        self.series = np.array([matrix.sources[place] for matrix, place in self.drivers])

    def compare(self) -> Comparison:
        """For drivers that share one recording, as ``residuals`` is."""
        return _in_tasks(self.choice, self.drivers[0][0], np.arange(len(self.series))[:, None])

    def evidence(self, permuted: Floats) -> Floats:
        pvalues = []
        for drivers in permuted:
            for driver, (matrix, place) in zip(drivers, self.drivers, strict=True):
                sources = matrix.sources.copy()
                sources[place] = driver
                model = _kernel_model(self.choice, matrix._replace(sources=sources))
                pvalues.append(model.compare([[place]], conditioned=True).pvalue)
        return _surprise(np.array(pvalues).reshape(*permuted.shape[:2], -1))

    def residuals(self) -> Floats:
        matrix = self.drivers[0][0]
        everyone = range(len(matrix.sources))
        return _kernel_model(self.choice, matrix).residuals(everyone, matrix.targets)


Drivers = GivenOwnPast | GivenAllPasts | KernelPairs | KernelGivenAll


def permuted_series(series: Floats, surrogates: Surrogates) -> Floats:
    """In the shape that ``evidence`` takes."""
    permuted = np.empty((len(surrogates), *series.shape))
    if surrogates.is_rotation:
        for one, shift in zip(permuted, surrogates.shifts(), strict=True):
            np.concatenate([series[..., shift:], series[..., :shift]], axis=-1, out=one)
    else:
        for one, rows in zip(permuted, surrogates.rows(), strict=True):
            series.take(rows, axis=-1, out=one, mode="clip")
    return permuted


def cost_of(drivers: Drivers) -> tuple[float, float]:
    """The nanoseconds and the bytes of one surrogate, roughly."""
    n_drivers, lag, n_samples = drivers.series.shape
    n_bytes = 24 * drivers.series.size + 64 * (n_drivers * lag) ** 2
    if isinstance(drivers, GivenOwnPast | GivenAllPasts):
        return n_drivers**2 * lag**2 * (n_samples / 5 + 100), n_bytes
    return 1000 * n_drivers**2 * lag**2 * n_samples, n_bytes


def _shares(gain: Floats, error: Floats) -> Floats:
    return (gain / np.where(error > RANK_TOLERANCE**2, error, np.inf)).clip(0, 1 - RANK_TOLERANCE)


def _evidence(shares: Floats, inflations: Floats) -> Floats:
    """A surrogate does not share the target's changes of variance, so their effect is divided out.

    The inflations are net of the link. A false link is fitted to the rows of largest variance, and
    so hides a part of their excess, which is put back.
    """
    return -np.log1p(-shares) / (inflations + 2 * shares * np.maximum(inflations - 1, 0))


def _inflations(permuted: Floats, residuals: Floats) -> Floats:
    """The factor by which being large at the same times inflates a squared correlation."""
    squares = np.einsum("sdln,sdln->sdn", permuted, permuted)[:, :, None]
    together = _products(squares, residuals**2)[:, :, 0]
    apart = squares.mean(axis=3) * _mean_squares(residuals)
    return np.divide(together, apart, out=np.ones_like(together), where=together > 0)


def _surprise(pvalues: Floats) -> Floats:
    """Of the best component. With no link it is about exponential, and so a sum of squares."""
    return -np.log(-np.expm1(-np.maximum(pvalues, SMALLEST_PVALUE)))


def _products(permuted: Floats, rows: Floats) -> Floats:
    """Mean products with rows that all drivers share, or with each one's own."""
    n_samples = permuted.shape[-1]
    if rows.ndim == 3:
        return permuted @ rows.swapaxes(1, 2) / n_samples
    products = permuted.reshape(-1, n_samples) @ rows.T / n_samples
    return products.reshape(*permuted.shape[:-1], len(rows))


def _covariances(series: Floats) -> Floats:
    return series @ series.swapaxes(-1, -2) / series.shape[-1]


def _mean_squares(series: Floats) -> Floats:
    return np.einsum("...n,...n->...", series, series) / series.shape[-1]


def _kernel_model(choice: ModelChoice, matrix: DesignMatrix) -> KernelModel:
    assert choice.kernel is not None
    return KernelModel(matrix, choice.kernel, filtered=choice.bias_correction)


def _in_tasks(choice: ModelChoice, matrix: DesignMatrix, sets: Integers) -> Comparison:
    model = _kernel_model(choice, matrix)
    length = model.sets_per_task(sets.shape[1], choice.conditioned)
    tasks = [(model, sets[block], choice.conditioned) for block in blocks(len(sets), length)]
    results = run_tasks(
        _compare,
        tasks,
        len(tasks),
        n_jobs=choice.n_jobs,
        verbose=choice.verbose,
        description="Links",
    )
    return Comparison.stack(results)


def _compare(model: KernelModel, sets: Integers, conditioned: bool) -> Comparison:
    return model.compare(sets, conditioned=True) if conditioned else model.compare_directions(sets)
