"""Rank sets of columns, with or without a target."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklearn_hoi._core.arrays import Integers
from sklearn_hoi._core.entropy import scorer as weights
from sklearn_hoi._core.search import RankedSets
from sklearn_hoi._core.search.best import TIED_BITS, best_distinct
from sklearn_hoi._core.search.modes import OBJECTIVES, Objective
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Analysis,
    check_data,
    check_integer,
    check_intervals,
    check_lags,
    check_method,
    check_option,
    check_search,
    check_search_size,
    check_testing,
    own_series,
    settle,
    with_design,
)
from sklearn_hoi._validation.holdout import check_holdout, split_samples
from sklearn_hoi._validation.workload import check_workload
from sklearn_hoi.multiplets._sets.inference import ListedSets
from sklearn_hoi.multiplets._sets.members import Members, encode_members

MEASURES = {
    "o_information": weights.O_INFORMATION,
    "total_correlation": weights.TOTAL_CORRELATION,
    "dual_total_correlation": weights.DUAL_TOTAL_CORRELATION,
    "s_information": weights.S_INFORMATION,
}
MAX_ROWS = 10**7  # bounds memory; see benchmarks/bench_limits.py


@with_shared_parameters
def search_multiplets(
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    order: int | tuple[int, int] = 3,
    lag: Any = 0,
    delay: int = 1,
    groups: ArrayLike | None = None,
    variables: Mapping[Hashable, Any] | None = None,
    measure: str = "o_information",
    mode: str = "both",
    search: str = "exhaustive",
    beam_width: int = 10,
    n_starts: int = 100,
    n_best: int | None = 10,
    max_multiplets: int = 10**11,
    method: str = "auto",
    target_type: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    n_neighbors: int = 4,
    bias_correction: bool | str = True,
    remove: Any = "auto",
    alpha: float | None = None,
    null: str = "independence",
    holdout: float | None = None,
    n_permutations: int = 199,
    correction: str = "max",
    surrogate: Any = "auto",
    confidence_level: float | None = None,
    n_resamples: int = 999,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: int = 0,
) -> pd.DataFrame:
    r"""Find the most redundant and the most synergistic sets of columns (multiplets).

    Without ``y``, a set :math:`X` of :math:`k` variables is scored by ``measure``, by default the
    O-information

    .. math:: \Omega(X) = (k - 2) H(X) + \sum_j [H(X_j) - H(X_{-j})],

    where :math:`H` is the entropy and :math:`X_{-j}` is the set without variable :math:`j`. With
    ``y``, it is scored by the O-information gradient

    .. math:: \Omega(X, y) - \Omega(X) = (1 - k)\, I(y; X) + \sum_j I(y; X_{-j}),

    where :math:`I` is the mutual information. With a lag, transfer entropy replaces mutual
    information, which gives the dynamic O-information. All three are positive if redundancy
    dominates, and negative if synergy does. Constant columns and the target's own series are left
    out.

    Parameters
    ----------
    {X}
    y : array-like of shape (n_samples,), optional
        The target.
    order : int or (int, int), default=3
        The size of the sets, or the smallest and the largest size.
    lag : int or list of int, default=0
        The number of past values of each series, or a list of their delays in rows. A lag needs
        ``y``.
    delay : int, default=1
        With a lag, the delay in rows from the most recent past value of a source to the target.
    {groups}
    {vectors}
    measure : str, default="o_information"
        Without ``y``, also ``"total_correlation"``, ``"dual_total_correlation"`` or
        ``"s_information"``.
    mode : {"both", "redundancy", "synergy", "informative"}, default="both"
        Redundancy lists the largest values and synergy the smallest. ``"informative"`` lists the
        sets with the most information about ``y``.
    search : {"exhaustive", "local", "beam", "greedy"}, default="exhaustive"
        Greedy and beam search extend the best pairs, or for the O-information without ``y`` the
        best triplets. Local search swaps members until no swap helps, and comes closest to the
        exhaustive answer; see :ref:`searching`.
    beam_width : int, default=10
        How many sets beam search extends.
    n_starts : int, default=100
        How many random sets local search starts from.
    n_best : int or None, default=10
        How many sets to list for each mode and size. None lists each set once, up to ten million.
        After an exhaustive search that is every set, and otherwise the best of those scored. With
        None and ``mode="both"``, the sign of a set's value gives its mode. A value within rounding
        error of zero counts as positive.
    {max_multiplets}
    {target_estimation}
    {n_neighbors}
    {remove}
    alpha : float, optional
        The significance level. It controls the family-wise error rate over the listed sets.
    null : {"independence", "zero", "subsets"}, default="independence"
        The null hypothesis of the test; see :ref:`significance`.

        - ``"independence"``: the set, with ``y`` if there is one, splits into independent parts. It
          is tested with surrogates. Rejecting it does not establish the sign of the value.
        - ``"zero"``: the true value is zero, or has the opposite sign. Use this to claim redundancy
          or synergy.
        - ``"subsets"``: ``"zero"`` holds, or the set is no more extreme than one of its subsets
          with one member fewer. Use this to claim that the set is irreducible.

        The last two use a jackknife on held-out data, with Holm's correction, and no surrogates.
    holdout : float, optional
        The fraction of the data held out from the search. Values, intervals and p-values then come
        from that part alone. It consists of whole groups if there are any, of the last rows of a
        time series, or otherwise of random rows. With the nulls ``"zero"`` and ``"subsets"`` the
        default is 0.5.
    {n_permutations}
    {correction}
    {surrogate}
    confidence_level : float, optional
        If it is given, confidence intervals with this coverage are added. With a holdout they come
        from the jackknife, and are valid for the selected sets. Otherwise they come from a
        bootstrap (a block bootstrap for time series), and do not account for the selection.
    n_resamples : int, default=999
        The number of bootstrap resamples.
    {n_jobs}
    {random_state}
    {verbose}

    Returns
    -------
    DataFrame
        ``mode, order, features, value`` in bits, the best first within each mode and size. With a
        holdout, the rows keep the order of the search. A test adds ``pvalue``, ``alpha`` adds
        ``significant``, and ``confidence_level`` adds ``low, high``.

    See Also
    --------
    score_multiplets : The value of every set, as arrays.
    to_xgi : The result as a hypergraph.

    Notes
    -----
    Independent drivers whose effects merely add up are synergistic too, so a negative value is
    no proof of an interaction.

    References
    ----------
    - Rosas et al. (2019). Quantifying high-order interdependencies via multivariate extensions of
      the mutual information. Physical Review E 100, 032305.
    - Stramaglia et al. (2021). Quantifying dynamical high-order interdependencies from the
      O-information: an application to neural spiking dynamics. Frontiers in Physiology 11, 595736.

    Examples
    --------
    >>> from sklearn_hoi.datasets import make_planted_drivers
    >>> from sklearn_hoi.multiplets import search_multiplets
    >>> X, y = make_planted_drivers(random_state=0)
    >>> search_multiplets(X, order=3, mode="redundancy", n_best=1)["features"][0]
    ('redundant_1', 'redundant_2', 'redundant_3')
    >>> search_multiplets(X, y, order=2, lag=1, mode="synergy", n_best=1)["features"][0]
    ('synergistic_1', 'synergistic_2')
    """
    testing, held_share = check_testing(locals()), check_holdout(null, holdout)
    lags, orders = check_lags(lag, delay, optional=True), _check_order(order)
    objective = _check_objective(
        mode, measure, lag if lags.sources else 0, has_target=y is not None
    )
    searching = check_search(search, beam_width, n_starts, random_state, n_jobs, verbose)
    resampling = None
    if confidence_level is not None:
        resampling = check_intervals(
            confidence_level, n_resamples, None, random_state, n_jobs, verbose
        )
    data = check_data(X, y, groups, target_type=target_type, as_continuous=True)
    table, candidates = data.table, data.sources
    if data.target is not None:
        candidates = np.flatnonzero(~own_series(table, data.target, in_any_unit=bool(lags.sources)))
    members = Members.of(table, candidates, variables)
    analysis = Analysis(
        check_method(method, ties, n_bins, bias_correction, n_neighbors),
        lags=lags,
        columns=np.unique(members.columns),
        set_size=members.n_columns_in(orders[1]),
        remove=remove,
        surrogate=surrogate if alpha or resampling or held_share else None,
        tested=bool(alpha or held_share),
        permutes_sources=mode != "informative",
    )
    design, _, samples = settle(data, analysis)
    members, held_out = members.within(samples.columns[samples.varying()]), None
    if held_share:
        samples, held_out = split_samples(samples, held_share, design.is_series, random_state)
    if not (n_sources := len(members.names)):
        raise ValueError("Every column of X is constant, or is y itself. Pass some that vary.")
    sizes = range(min(orders[0], n_sources), min(orders[1], n_sources) + 1)
    check_search_size(n_sources, sizes, max_multiplets, searching)
    n_kept = _check_n_best(n_best, n_sources, sizes, search, beam_width)

    is_resampled = alpha is not None and null == "independence"
    estimand = members.estimand(samples, design.method, objective.measure)
    encoded = encode_members(design.method, estimand.samples, estimand.lengths)
    n_searches = 1 + n_permutations * (is_resampled and not held_share)
    check_workload(
        encoded.scorer(), sizes, objective.measure, searching, max_multiplets, n_searches
    )
    split_by_sign = n_best is None and mode == "both"
    searched_signs = (1,) if split_by_sign and search == "exhaustive" else objective.signs
    by_size = searching.by_size(encoded.scorer(), sizes, objective.measure, searched_signs, n_kept)
    found = [_split_by_sign(founds) if split_by_sign else founds for founds in by_size]
    result, sets, signs = _label(found, objective, members.names)

    listed = ListedSets(sets, signs, members, encoded, estimand, design)
    values = result["value"].to_numpy()
    if held_out is not None:
        listed = listed.on(held_out)
        values = listed.values
    result["value"] = listed.checked(values, table)
    if is_resampled:
        is_signed = measure == "o_information" and mode != "informative"
        result["pvalue"] = listed.independence_pvalues(
            values, testing, None if held_share else searching, is_signed
        )
    elif null != "independence":
        result["pvalue"] = listed.held_out_pvalues(null)
    if alpha is not None:
        result["significant"] = result["pvalue"] <= alpha
    if resampling is not None:
        result[["low", "high"]] = listed.intervals(resampling, is_held_out=bool(held_share))
    if not is_resampled and held_share:
        reasons = {**design.reasons, "surrogate": "the held-out jackknife needs none"}
        design = replace(design, surrogate=None, reasons=reasons)
    result.attrs["nodes"] = members.names
    return with_design(result, design)


def _check_objective(mode: str, measure: str, lag: Any, has_target: bool) -> Objective:
    check_option("measure", measure, MEASURES)
    if has_target and measure != "o_information":
        raise ValueError(f"measure={measure!r} has no target. Leave out y, or leave out measure.")
    if not has_target and (lag or mode == "informative"):
        raise ValueError(f"{f'lag={lag}' if lag else f'mode={mode!r}'} needs a target. Pass y.")
    return OBJECTIVES[mode] if has_target else OBJECTIVES[mode]._replace(measure=MEASURES[measure])


def _check_order(order: Any) -> list[int]:
    ends = list(order) if isinstance(order, tuple | list) else [order, order]
    for end in ends:
        check_integer("order", end, 1)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"order must be a size or a (smallest, largest) pair; got {order!r}.")
    return ends


def _check_n_best(
    n_best: int | None, n_sources: int, sizes: range, search: str, beam_width: int
) -> int:
    if n_best is not None:
        check_integer("n_best", n_best, 1)
    counts = [
        math.comb(n_sources, size)
        if search == "exhaustive" or size <= 2
        else n_sources * beam_width
        for size in sizes
    ]
    counts = [min(count, n_best or count) for count in counts]
    if sum(counts) > MAX_ROWS:
        raise ValueError(
            f"n_best={n_best} would list {sum(counts):,} sets, and the limit is {MAX_ROWS:,}. "
            "Lower n_best to keep only the strongest."
        )
    return max(counts)


def _split_by_sign(founds: list[RankedSets]) -> list[RankedSets]:
    """From the ranking of all the sets, or else from what the search of each sign found."""
    found = founds[0] if len(founds) == 1 else best_distinct(founds, 1, MAX_ROWS * 2)
    negative = found.values < -TIED_BITS  # rounding must not decide the sign of a zero
    return [found.take(np.flatnonzero(~negative)), found.take(np.flatnonzero(negative)[::-1])]


def _label(
    by_size: list[list[RankedSets]], objective: Objective, labels: list[Hashable]
) -> tuple[pd.DataFrame, Sequence[Sequence[int]], Integers]:
    names = np.fromiter(labels, dtype=object, count=len(labels))
    parts = [(mode, founds[i]) for i, mode in enumerate(objective.modes) for founds in by_size]
    lengths = [len(found.values) for _, found in parts]
    features = chain.from_iterable(
        zip(*(names[members].tolist() for members in found.sets.T), strict=True)
        for _, found in parts
    )
    columns = {
        "mode": pd.Index([mode for mode, _ in parts]).repeat(lengths),
        "order": np.repeat([found.sets.shape[1] for _, found in parts], lengths),
        "features": np.fromiter(features, dtype=object, count=sum(lengths)),
        "value": np.concatenate([found.values for _, found in parts]),
    }
    sets: Any = [found.sets for _, found in parts]
    # A list for each of a million sets would take longer than all the rest.
    sets = np.concatenate(sets) if len(by_size) == 1 else list(chain.from_iterable(sets))
    signs = np.repeat(np.repeat(objective.signs, len(by_size)), lengths)
    return pd.DataFrame(columns, copy=False), sets, signs
