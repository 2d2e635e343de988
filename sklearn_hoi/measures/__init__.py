"""One number, in bits, for one given set of variables.

Positive values are redundant and negative ones synergistic. Numbers in ``y`` are quantities
unless ``target_type="categorical"``; text, booleans and categories are always class labels.
"""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sklearn_hoi._core.embedding import Columns, Samples
from sklearn_hoi._core.entropy import scorer as weights
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.marginals import normal_scores
from sklearn_hoi._core.significance.surrogates import Surrogates, pvalues
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Table,
    check_estimates,
    check_groups,
    check_integer,
    check_method,
    check_samples,
    check_shared_arguments,
    check_table,
    check_target,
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
    problem = _prepare(X, Method(method, ties, n_bins, bias_correction))
    value = problem.estimate(weights.JOINT)
    if problem.method.counts_states or np.isinf(value):
        return value
    # The scorer works on correlations, so the spread of each column comes in here.
    values = problem.samples.sources()[:, 0]
    spread = np.std(
        normal_scores(values, ties) if problem.method.name == "copula" else values, 1, ddof=1
    )
    return value + float(np.log2(np.sqrt(2 * np.pi * np.e) * spread).sum())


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
    settings = Method(method, ties, n_bins, bias_correction)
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
    settings = Method(method, ties, n_bins, bias_correction)
    problem = _prepare(X, settings, _Target(y, target_type), _Past(lag, delay, groups))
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
    check_integer("n_permutations", n_permutations, 1)
    settings = Method(method, ties, n_bins, bias_correction)
    problem = _prepare(X, settings, _Target(y, target_type), _Past(lag, delay, groups))
    samples, value = problem.samples, problem.estimate(weights.JOINT)
    surrogates = Surrogates.for_samples(samples, "shift", n_permutations, random_state)
    null = [
        weights.value_of(scorer, range(scorer.n_variables), weights.JOINT)
        for scorer in problem.method.encode(samples).target_moved(surrogates)
    ]
    return value, float(pvalues(value, weights.with_infinities(np.array(null))))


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
    settings = Method(method, ties, n_bins, bias_correction)
    problem = _prepare(y, settings, _Target(y, "auto"), _Past(lag, 1, groups))
    unconditioned = replace(problem.samples, given=Columns.empty(problem.samples.n_samples))
    return problem._replace(samples=unconditioned).estimate(weights.JOINT)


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
    return _prepare(X, Method(method, ties, n_bins, bias_correction)).estimate(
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
    return _prepare(X, Method(method, ties, n_bins, bias_correction)).estimate(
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
    return _prepare(X, Method(method, ties, n_bins, bias_correction)).estimate(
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
    return _prepare(X, Method(method, ties, n_bins, bias_correction)).estimate(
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
    problem = _prepare(X, Method(method, ties, n_bins, bias_correction), target)
    if (n_variables := len(problem.table.labels) + (y is not None)) != 3:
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
    settings = Method(method, ties, n_bins, bias_correction)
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
    settings = Method(method, ties, n_bins, bias_correction)
    problem = _prepare(X, settings, _Target(y, target_type), _Past(lag, delay, groups))
    return problem.estimate(weights.GRADIENT)


class _Target(NamedTuple):
    y: Any
    target_type: str


class _Past(NamedTuple):
    lag: int
    delay: int
    groups: Any


class _Problem(NamedTuple):
    table: Table
    samples: Samples
    method: Method

    def estimate(self, measure: weights.Measure) -> float:
        scorer, members = self.method.encode(self.samples).scorer(), self.samples.columns.tolist()
        value = weights.value_of(scorer, members, measure)
        checked = check_estimates([value], [members], scorer, self.table, self.samples.columns)
        return float(checked[0]) + 0.0  # never print as -0.0


def _prepare(
    X: Any,
    method: Method,
    target: _Target | None = None,
    past: _Past | None = None,
    given: Any = None,
) -> _Problem:
    lag, delay, groups = past or _Past(0, 1, None)
    check_integer("lag", lag, 1 if past else 0)
    check_shared_arguments({**asdict(method), "method": method.name, "delay": delay})
    table, y = check_table(X, allow_1d=True), None
    if target is not None:
        y = check_target(
            target.y,
            len(table.values),
            target_type=target.target_type,
            as_quantities=True,
            several=True,
        )
    if given is not None:
        given = check_table(given, name="given", allow_1d=True)
    groups = check_groups(groups, len(table.values))
    samples = check_samples(table, y, lag=lag, delay=delay, groups=groups, given=given)
    name = check_method(method.name, method.n_bins, table, y, given)
    return _Problem(table, samples, replace(method, name=name))
