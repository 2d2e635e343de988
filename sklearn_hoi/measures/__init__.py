"""One number, in bits, for one given set of variables.

Positive values are redundant and negative ones synergistic. Numbers in ``y`` are quantities
unless ``target_type="categorical"``; text, booleans and categories are always class labels.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.embedding import NO_LAGS, Columns, Lags
from sklearn_hoi._core.entropy import scorer as weights
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.marginals import normal_scores
from sklearn_hoi._core.significance.engine import Statistic
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Study,
    check_data,
    check_estimates,
    check_lags,
    check_method,
    check_testing,
    settle,
)

__all__ = [
    "active_information_storage",
    "dual_total_correlation",
    "dynamic_o_information",
    "entropy",
    "interaction_information",
    "mutual_information",
    "o_information",
    "o_information_gradient",
    "s_information",
    "total_correlation",
    "transfer_entropy",
    "transfer_entropy_test",
]


@with_shared_parameters
def entropy(
    X: ArrayLike,
    *,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """Joint entropy of the columns of ``X``.

    The Gaussian method gives the differential entropy, which depends on the units. The copula
    method gives that of the normal scores, which does not.

    Parameters
    ----------
    {variables}
    {estimation}

    Returns
    -------
    float
        H(X), in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import entropy
    >>> entropy([0, 1, 2, 3], bias_correction=False)
    2.0
    """
    problem = _prepare(X, check_method(method, ties, n_bins, bias_correction))
    value = problem.estimate(weights.JOINT)
    if problem.study.design.method.counts_states or np.isinf(value):
        return value
    # The scorer works on correlations, so the spread of each column comes in here.
    values = problem.study.samples.sources()[:, 0]
    spread = np.std(
        normal_scores(values, ties) if problem.study.design.method.name == "copula" else values,
        1,
        ddof=1,
    )
    return value + float(np.log2(np.sqrt(2 * np.pi * np.exp(1)) * spread).sum())


@with_shared_parameters
def mutual_information(
    X: ArrayLike,
    y: ArrayLike,
    given: ArrayLike | None = None,
    *,
    method: str = "auto",
    target_type: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """Information that the columns of ``X`` together carry about ``y``.

    Parameters
    ----------
    {variables}
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The target.
    given : array-like of shape (n_samples,) or (n_samples, n_conditions), optional
        Variables to condition on.
    {target_estimation}

    Returns
    -------
    float
        I(X; y | given), in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import mutual_information
    >>> a, b, xor = [0, 0, 1, 1] * 4, [0, 1, 0, 1] * 4, [0, 1, 1, 0] * 4
    >>> mutual_information(a, xor, bias_correction=False)
    0.0
    >>> mutual_information(a, xor, given=b, bias_correction=False)
    1.0
    """
    settings = check_method(method, ties, n_bins, bias_correction)
    return _prepare(X, settings, _Target(y, target_type), given=given).estimate(weights.JOINT)


@with_shared_parameters
def transfer_entropy(
    X: ArrayLike,
    y: ArrayLike,
    lag: int = 1,
    *,
    delay: int = 1,
    groups: ArrayLike | None = None,
    method: str = "auto",
    target_type: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """Information that the past of ``X`` adds about ``y`` to the past of ``y`` itself.

    Several columns act as one source, so all the other channels give the global transfer entropy.

    Parameters
    ----------
    {variables}
    {y}
    {lags}
    {groups}
    {target_estimation}

    Returns
    -------
    float
        The transfer entropy (Schreiber 2000), in bits.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi.measures import transfer_entropy
    >>> x = np.random.default_rng(0).integers(2, size=5000)
    >>> round(transfer_entropy(x, np.roll(x, 1)), 2)
    1.0
    """
    settings = check_method(method, ties, n_bins, bias_correction)
    problem = _prepare(X, settings, _Target(y, target_type), check_lags(lag, delay), groups)
    return problem.estimate(weights.JOINT)


@with_shared_parameters
def transfer_entropy_test(
    X: ArrayLike,
    y: ArrayLike,
    lag: int = 1,
    *,
    delay: int = 1,
    groups: ArrayLike | None = None,
    method: str = "auto",
    target_type: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
    n_permutations: int = 199,
    random_state: Any = None,
) -> tuple[float, float]:
    """Transfer entropy, and its p-value against shifts of the target with its own past.

    The p-value is for this one link. To test every column of ``X``, corrected for their number,
    read ``pvalues_`` of :class:`~sklearn_hoi.DynamicOInfoSelector`.

    Parameters
    ----------
    {variables}
    {y}
    {lags}
    {groups}
    {target_estimation}
    {n_permutations}
    {random_state}

    Returns
    -------
    value : float
        The transfer entropy, in bits.
    pvalue : float
        At least ``1 / (n_permutations + 1)``.

    Examples
    --------
    >>> from sklearn_hoi.datasets import make_planted_drivers
    >>> from sklearn_hoi.measures import transfer_entropy_test
    >>> X, y = make_planted_drivers(random_state=0)
    >>> transfer_entropy_test(X["redundant_1"], y, random_state=0)
    (0.2..., 0.005)
    """
    testing = check_testing(None, n_permutations, "max", random_state)
    settings = check_method(method, ties, n_bins, bias_correction)
    problem = _prepare(
        X, settings, _Target(y, target_type), check_lags(lag, delay), groups, tested=True
    )
    (design, _, samples), value = problem.study, problem.estimate(weights.JOINT)
    statistic = Statistic(partial(_moved_information, design.method.encode(samples)))
    result = testing.of(samples, design.surrogate).run(statistic, np.array([value]))
    return value, float(result.pvalues[0])


@with_shared_parameters
def active_information_storage(
    y: ArrayLike,
    lag: int = 1,
    *,
    groups: ArrayLike | None = None,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """Information that the past of a series carries about its next value.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series.
    lag : int, default=1
        How many values make the past.
    {groups}
    {estimation}

    Returns
    -------
    float
        I(next value; past), in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import active_information_storage
    >>> round(active_information_storage([0, 1] * 500), 2)
    1.0
    """
    settings = check_method(method, ties, n_bins, bias_correction)
    study = _prepare(
        y, settings, _Target(y, "auto"), check_lags(lag), groups, has_links=False
    ).study
    unconditioned = replace(study.samples, given=Columns.empty(study.samples.n_samples))
    return _Problem(study._replace(samples=unconditioned)).estimate(weights.JOINT)


@with_shared_parameters
def total_correlation(
    X: ArrayLike,
    *,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """How far the columns of ``X`` are from independent.

    Parameters
    ----------
    {variables}
    {estimation}

    Returns
    -------
    float
        TC = Σⱼ H(Xⱼ) - H(X), in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import total_correlation
    >>> xor = [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]] * 4
    >>> total_correlation(xor, bias_correction=False)
    1.0
    """
    return _prepare(X, check_method(method, ties, n_bins, bias_correction)).estimate(
        weights.TOTAL_CORRELATION
    )


@with_shared_parameters
def dual_total_correlation(
    X: ArrayLike,
    *,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """The entropy that two or more columns of ``X`` share.

    Parameters
    ----------
    {variables}
    {estimation}

    Returns
    -------
    float
        DTC = H(X) - Σⱼ H(Xⱼ | the others), in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import dual_total_correlation
    >>> xor = [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]] * 4
    >>> dual_total_correlation(xor, bias_correction=False)
    2.0
    """
    return _prepare(X, check_method(method, ties, n_bins, bias_correction)).estimate(
        weights.DUAL_TOTAL_CORRELATION
    )


@with_shared_parameters
def o_information(
    X: ArrayLike,
    *,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """The balance of redundancy (positive) and synergy (negative) among the columns of ``X``.

    Parameters
    ----------
    {variables}
    {estimation}

    Returns
    -------
    float
        Ω = TC - DTC (Rosas et al. 2019), in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import o_information
    >>> xor = [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]] * 4
    >>> o_information(xor, bias_correction=False)
    -1.0
    """
    return _prepare(X, check_method(method, ties, n_bins, bias_correction)).estimate(
        weights.O_INFORMATION
    )


@with_shared_parameters
def s_information(
    X: ArrayLike,
    *,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """The overall strength of the dependence among the columns of ``X``.

    Parameters
    ----------
    {variables}
    {estimation}

    Returns
    -------
    float
        TC + DTC, in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import s_information
    >>> xor = [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]] * 4
    >>> s_information(xor, bias_correction=False)
    3.0
    """
    return _prepare(X, check_method(method, ties, n_bins, bias_correction)).estimate(
        weights.S_INFORMATION
    )


@with_shared_parameters
def interaction_information(
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    method: str = "auto",
    target_type: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """I(A; B) - I(A; B | C), which is the O-information of three variables.

    Parameters
    ----------
    X : array-like of shape (n_samples, 3), or (n_samples, 2) with ``y``
        The variables.
    y : array-like of shape (n_samples,), optional
        The third variable.
    {target_estimation}

    Returns
    -------
    float
        The interaction information, in bits. Positive is redundant.

    Examples
    --------
    >>> from sklearn_hoi.measures import interaction_information
    >>> interaction_information([[0, 0, 0], [1, 1, 1]] * 4, bias_correction=False)
    1.0
    """
    target = None if y is None else _Target(y, target_type)
    problem = _prepare(X, check_method(method, ties, n_bins, bias_correction), target)
    if (n_variables := len(problem.study.table.labels) + (y is not None)) != 3:
        raise ValueError(
            f"Interaction information takes three variables; got {n_variables}. For any other "
            "number, use o_information."
        )
    return problem.estimate(weights.O_INFORMATION if y is None else weights.GRADIENT)


@with_shared_parameters
def o_information_gradient(
    X: ArrayLike,
    y: ArrayLike,
    *,
    method: str = "auto",
    target_type: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """Whether the columns of ``X`` inform ``y`` redundantly (positive) or synergistically.

    Parameters
    ----------
    {variables}
    {y}
    {target_estimation}

    Returns
    -------
    float
        Δ = (1 - k) I(y; X) + Σⱼ I(y; X without Xⱼ) for k columns, in bits.

    Examples
    --------
    >>> from sklearn_hoi.measures import o_information_gradient
    >>> X, xor = [[0, 0], [0, 1], [1, 0], [1, 1]] * 4, [0, 1, 1, 0] * 4
    >>> o_information_gradient(X, xor, bias_correction=False)
    -1.0
    """
    settings = check_method(method, ties, n_bins, bias_correction)
    return _prepare(X, settings, _Target(y, target_type)).estimate(weights.GRADIENT)


@with_shared_parameters
def dynamic_o_information(
    X: ArrayLike,
    y: ArrayLike,
    lag: int = 1,
    *,
    delay: int = 1,
    groups: ArrayLike | None = None,
    method: str = "auto",
    target_type: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> float:
    """The O-information gradient of the pasts of ``X``, given the target's own past.

    Parameters
    ----------
    {variables}
    {y}
    {lags}
    {groups}
    {target_estimation}

    Returns
    -------
    float
        dΩ (Stramaglia et al. 2021), in bits. It is 0 for one source.

    Examples
    --------
    >>> from sklearn_hoi.datasets import make_toy_model
    >>> from sklearn_hoi.measures import dynamic_o_information
    >>> X, y = make_toy_model(100_000, b=0.3, random_state=0)
    >>> round(dynamic_o_information(X, y), 2)
    -0.75
    """
    settings = check_method(method, ties, n_bins, bias_correction)
    problem = _prepare(X, settings, _Target(y, target_type), check_lags(lag, delay), groups)
    return problem.estimate(weights.GRADIENT)


class _Target(NamedTuple):
    y: Any
    target_type: str


class _Problem(NamedTuple):
    study: Study

    def estimate(self, measure: weights.Measure) -> float:
        design, data, samples = self.study
        scorer, members = design.method.encode(samples).scorer(), range(len(samples.columns))
        value = weights.value_of(scorer, members, measure)
        checked = check_estimates([value], [members], scorer, data.table, samples.columns)
        return float(checked[0]) + 0.0  # never print as -0.0


def _moved_information(encoded: weights.Encoded, batch: Surrogates) -> Floats:
    scorers = encoded.target_moved(batch)
    values = [[weights.value_of(s, range(s.n_variables), weights.JOINT)] for s in scorers]
    return weights.with_infinities(np.array(values))


def _prepare(
    X: Any,
    method: Method,
    target: _Target | None = None,
    lags: Lags = NO_LAGS,
    groups: Any = None,
    given: Any = None,
    tested: bool = False,
    has_links: bool = True,
) -> _Problem:
    y, target_type = target or (None, "auto")
    data = check_data(
        X,
        y,
        groups,
        given=given,
        needs_y=target is not None,
        target_type=target_type,
        as_quantities=True,
        several=True,
        allow_1d=True,
    )
    surrogate = "auto" if tested else None
    return _Problem(
        settle(
            data,
            method,
            lags=lags,
            surrogate=surrogate,
            tested=tested,
            decodes=not has_links,
            has_links=has_links,
        )
    )
