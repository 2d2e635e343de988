"""Granger causality between all series, and of one given set."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from sklearn_hoi._core.arrays import Floats, blocks
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.stacks import RANK_TOLERANCE
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import check_option, check_table, check_target, warn
from sklearn_hoi.granger._comparison import Comparison
from sklearn_hoi.granger._recording import Recording, read_recordings
from sklearn_hoi.granger._regression import Model, Regression, check_regression

MAX_CUMULANT_ORDER = 20


@with_shared_parameters
def granger_causality(
    X: ArrayLike,
    *,
    lag: int = 1,
    conditioning: str = "pairwise",
    kernel: str = "linear",
    degree: int = 2,
    gamma: float | None = None,
    groups: ArrayLike | None = None,
    bias_correction: bool = True,
    return_pvalues: bool = False,
    correction: str | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Granger causality from every series to every other.

    It is ln(ε without the driver / ε with it), where ε is the error in predicting the target.
    Read more in the :ref:`user guide <granger>`.

    Parameters
    ----------
    {X}
    {lag}
    conditioning : {"pairwise", "full"}, default="pairwise"
        Whether both models hold only the target's own past, or also those of all other series.
    {kernel}
    {groups}
    {overfitting}
    return_pvalues : bool, default=False
        Also return p-values: of the F-test for the linear kernel, and else of the best
        component, corrected for the number of components.
    correction : {None, "bonferroni"}, default=None
        Whether the p-values are corrected for the number of links.
    {n_jobs}
    {verbose}

    Returns
    -------
    causality : DataFrame of shape (n_features, n_features)
        A row per driver and a column per target. The diagonal is 0.
    pvalues : DataFrame of shape (n_features, n_features)
        Only with ``return_pvalues``. The diagonal is 1.

    Examples
    --------
    >>> from sklearn_hoi.datasets import make_coupled_maps
    >>> from sklearn_hoi.granger import granger_causality
    >>> X = make_coupled_maps(random_state=0)
    >>> granger_causality(X, kernel="gaussian") > 0.1
    target    driver  response
    driver
    driver     False      True
    response   False     False
    """
    regression = check_regression(
        lag, kernel, degree, gamma, conditioning, bias_correction, n_jobs, verbose
    )
    if correction is not None:
        check_option("correction", correction, ["bonferroni"])
    table = check_table(X)
    (recording,) = read_recordings(table, None, groups, lag)
    n_series = len(table.labels)
    regression.check_size(recording, n_series if regression.conditioned else 2)

    causality, pvalues = np.zeros((n_series, n_series)), np.ones((n_series, n_series))
    if n_series > 1:
        links = ~np.eye(n_series, dtype=bool)
        comparison = _compare_links(regression, recording)
        cells = links.ravel() if regression.conditioned else slice(None)
        causality[links] = _log_ratios(comparison, regression, recording.n_samples).ravel()[cells]
        if return_pvalues:
            n_tests = links.sum() if correction else 1
            pvalues[links] = np.minimum(1, n_tests * _pvalues(comparison).ravel()[cells])
    for driver, target in np.argwhere(np.isinf(causality))[:1]:
        warn(
            f"A causality is infinite, because with the past of {table.describe([driver])}, "
            f"{table.describe([target])} is predicted without error. Drop one of them, or use "
            "unnormalized_causality."
        )

    drivers, targets = (pd.Index(table.labels, name=name) for name in ("driver", "target"))
    frames = tuple(pd.DataFrame(values, drivers, targets) for values in (causality, pvalues))
    return frames if return_pvalues else frames[0]


@with_shared_parameters
def unnormalized_causality(
    X: ArrayLike,
    y: ArrayLike,
    sources: Any,
    *,
    lag: int = 1,
    conditioning: str = "full",
    kernel: str = "linear",
    degree: int = 2,
    gamma: float | None = None,
    groups: ArrayLike | None = None,
    bias_correction: bool = True,
) -> float:
    """δ: the share of the target's variance that only the pasts of a set of series predict.

    Unlike Granger causality, it adds up over independent drivers that act additively.

    Parameters
    ----------
    {X}
    {y}
    {sources}
    {lag}
    conditioning : {"full", "pairwise"}, default="full"
        Whether the set is added to all the other columns, or only to the target's own past.
    {kernel}
    {groups}
    {overfitting}

    Returns
    -------
    float
        ε without the set, less ε with it, for a target of unit variance.

    Examples
    --------
    Either copy of a hidden source adds little to the other, but together they predict much:

    >>> from sklearn_hoi.datasets import make_hidden_source
    >>> from sklearn_hoi.granger import unnormalized_causality
    >>> X, y = make_hidden_source(10_000, random_state=0)
    >>> [round(unnormalized_causality(X, y, sources), 1) for sources in ("x1", ["x1", "x2"])]
    [0.1, 0.9]
    """
    regression = check_regression(lag, kernel, degree, gamma, conditioning, bias_correction)
    recording, members = _read_set(X, y, sources, groups, lag, regression)
    return float(regression.causalities([regression.model(recording)], [members]).delta[0, 0])


@with_shared_parameters
def cumulant(
    X: ArrayLike,
    y: ArrayLike,
    sources: Any,
    *,
    lag: int = 1,
    kernel: str = "linear",
    degree: int = 2,
    gamma: float | None = None,
    groups: ArrayLike | None = None,
    bias_correction: bool = True,
) -> float:
    """The term S(B) of a set of series B in the expansion of the prediction error.

    It is conditioned on B alone. For one series it is δ, and for two it is the pairwise ψ. The
    sum of ``(-1) ** (len(B) + 1) * S(B)`` over all subsets is δ of all the series together.

    Parameters
    ----------
    {X}
    {y}
    {sources}
    {lag}
    {kernel}
    {groups}
    {overfitting}

    Returns
    -------
    float
        A share of the target's variance; positive for a set of copies. A set of k series takes
        ``2 ** k - 1`` models, and k is at most 20.

    Examples
    --------
    >>> from sklearn_hoi.datasets import make_hidden_source
    >>> from sklearn_hoi.granger import cumulant
    >>> X, y = make_hidden_source(10_000, random_state=0)
    >>> round(cumulant(X, y, ["x1", "x2"]), 1)
    0.7
    """
    regression = check_regression(lag, kernel, degree, gamma, "pairwise", bias_correction)
    recording, members = _read_set(X, y, sources, groups, lag, regression)
    if len(members) > MAX_CUMULANT_ORDER:
        raise ValueError(
            f"The cumulant of {len(members)} sources takes 2**{len(members)} models. Give at most "
            f"{MAX_CUMULANT_ORDER}, or use unnormalized_causality."
        )
    # In the sum over δ_B(Γ) = ε(B - Γ) - ε(B), the ε(B) cancel, and each subset is fitted once.
    models, total = [regression.model(recording)], 0.0
    for size in range(1, len(members) + 1):
        subsets = np.array(list(combinations(members, size)))
        total += (-1) ** (size + 1) * regression.causalities(models, subsets).delta.sum()
    return float(total)


def _read_set(
    X: Any, y: Any, sources: Any, groups: Any, lag: int, regression: Regression
) -> tuple[Recording, list[int]]:
    table = check_table(X, allow_1d=True)
    if y is None:
        check_target(y, len(table.values))  # refuses it in the usual words
    members = table.locate(sources, "sources")
    if len(set(members)) < len(members):
        raise ValueError(f"sources names a column twice: {table.names(members)}. Give each once.")
    columns = None
    if not regression.conditioned:
        columns, members = np.array(members), list(range(len(members)))
    (recording,) = read_recordings(table, y, groups, lag, columns=columns)
    regression.check_size(recording, len(recording.sources), "fewer columns")
    return recording, members


def _compare_links(regression: Regression, recording: Recording) -> Comparison:
    """Conditioned, a row per driver and a column per target; pairwise, a row per link."""
    model, n_series = regression.model(recording), len(recording.sources)
    sets = np.arange(n_series)[:, None]
    if not regression.conditioned:
        sets = np.argwhere(~np.eye(n_series, dtype=bool))
    length = model.sets_per_task(sets.shape[1], regression.conditioned)
    tasks = [(model, sets[block], regression.conditioned) for block in blocks(len(sets), length)]
    return Comparison.stack(
        run_tasks(
            _compare_some_links,
            tasks,
            len(tasks),
            n_jobs=regression.n_jobs,
            verbose=regression.verbose,
            description="Links",
        )
    )


def _compare_some_links(model: Model, sets: Any, conditioned: bool) -> Comparison:
    return model.compare(sets, conditioned=True) if conditioned else model.compare_directions(sets)


def _log_ratios(comparison: Comparison, regression: Regression, n_samples: int) -> Floats:
    without, with_driver = comparison.errors(n_samples, regression.bias_correction)
    ratios = np.where(without > RANK_TOLERANCE, np.inf, 1)  # stands where no error is left
    return np.log(np.divide(without, with_driver, out=ratios, where=with_driver > RANK_TOLERANCE))


def _pvalues(comparison: Comparison) -> Floats:
    if comparison.pvalue is not None:
        return comparison.pvalue
    error, freedom, gain, n_added, _ = comparison
    testable = (n_added > 0) & (error > RANK_TOLERANCE)
    n_added, freedom = np.maximum(n_added, 1), freedom - n_added
    statistic = (np.maximum(gain, 0) / n_added) / (np.maximum(error - gain, 1e-30) / freedom)
    return np.where(testable, fdtrc(n_added, freedom, statistic), 1)
