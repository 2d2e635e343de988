"""Permutation tests of the medians of several conditions."""

from collections.abc import Hashable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import permutation_test
from sklearn.utils import check_random_state

from sklearn_hoi._core.arrays import Floats, block_length
from sklearn_hoi._validation import (
    check_integer,
    check_real,
    check_table,
    listing,
    require_numeric,
    warn,
    warn_if_level_unreachable,
)


def compare_medians(
    values: Any,
    conditions: Any = None,
    *,
    paired: bool = False,
    alpha: float = 0.05,
    n_permutations: int = 9999,
    random_state: Any = None,
) -> pd.DataFrame:
    """Test every pair of conditions for a difference in the median.

    Each test is two-sided, and exact if there are at most ``n_permutations`` arrangements. It
    takes the observations to be independent, which pairs that share a channel are not.

    Parameters
    ----------
    values : dict of array-like, DataFrame, or array-like of shape (n_observations,)
        The observations of each condition, as the entries of a dict or the columns of a frame;
        or all in one series, with ``conditions``. Missing values are dropped with a warning.
    conditions : array-like of shape (n_observations,), optional
        The condition of each value.
    paired : bool, default=False
        Whether every condition holds the same units in the same order. Values then trade
        places only within their unit.
    alpha : float, default=0.05
        The level for all the tests together.
    n_permutations : int, default=9999
        The number of permutations in each test.
    random_state : int or RandomState, optional
        Seeds the permutations.

    Returns
    -------
    DataFrame
        A row per pair, in order of first appearance: ``condition_1, condition_2, median_1,
        median_2, difference, pvalue_uncorrected, pvalue, significant``. ``difference`` is the
        second median minus the first, and ``pvalue`` has Bonferroni's correction.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi.model_selection import compare_medians
    >>> early, middle, late = np.random.default_rng(0).normal([[0], [0], [2]], size=(3, 40))
    >>> tests = compare_medians({"early": early, "middle": middle, "late": late}, random_state=0)
    >>> tests[["condition_1", "condition_2", "significant"]]
      condition_1 condition_2  significant
    0       early      middle        False
    1       early        late         True
    2      middle        late         True
    """
    check_real("alpha", alpha, below=1)
    check_integer("n_permutations", n_permutations, 1)
    samples = _complete(_split(values, conditions), paired)
    pairs = list(combinations(samples, 2))
    warn_if_level_unreachable(alpha / len(pairs), n_permutations)

    rng = check_random_state(random_state)
    rows = []
    for names in pairs:
        first, second = (samples[name] for name in names)
        test = permutation_test(
            (first, second),
            _distance_between_medians,
            permutation_type="samples" if paired else "independent",
            vectorized=True,
            n_resamples=n_permutations,
            batch=block_length(32 * (len(first) + len(second))),
            alternative="greater",
            random_state=rng,
        )
        medians = np.median(first), np.median(second)
        rows.append((*names, *medians, medians[1] - medians[0], test.pvalue))
    columns = ["condition_1", "condition_2", "median_1", "median_2", "difference"]
    tests = pd.DataFrame(rows, columns=[*columns, "pvalue_uncorrected"])
    tests["pvalue"] = np.minimum(tests["pvalue_uncorrected"] * len(pairs), 1)
    tests["significant"] = tests["pvalue"] <= alpha
    return tests


def _distance_between_medians(first: Floats, second: Floats, axis: int) -> Floats:
    return np.abs(np.median(first, axis=axis) - np.median(second, axis=axis))


def _numbers(values: Any, name: str) -> Floats:
    if not np.size(values):
        return np.empty(0)
    table = check_table(values, name=name, allow_1d=True)
    require_numeric(table, "compare_medians")
    if len(table.labels) > 1:
        raise ValueError(
            f"{name} must be one series; got {len(table.labels)} columns. Take one at a time."
        )
    return table.values[:, 0]


def _split(values: Any, conditions: Any) -> dict[Hashable, Floats]:
    if conditions is None:
        if not (isinstance(values, Mapping) or hasattr(values, "columns")):
            raise ValueError(
                "Give conditions with a label for each value, or give values as a dict or a "
                "frame with an entry for each condition."
            )
        names = values if isinstance(values, Mapping) else values.columns
        return {name: _numbers(values[name], f"values[{name!r}]") for name in names}

    numbers, labels = _numbers(values, "values"), np.asarray(conditions, dtype=object)
    if labels.shape != numbers.shape:
        raise ValueError(
            f"values has length {len(numbers)}, but conditions has shape {labels.shape}. Give "
            "one condition for each value."
        )
    codes, distinct = pd.factorize(labels)
    if (codes < 0).any():
        raise ValueError(f"conditions is missing in {(codes < 0).sum()} rows. Label or drop them.")
    return {name: numbers[codes == code] for code, name in enumerate(distinct)}


def _complete(samples: dict[Hashable, Floats], paired: bool) -> dict[Hashable, Floats]:
    """Drop missing values; if paired, with the rest of their unit."""
    if len(samples) < 2:
        raise ValueError(f"At least two conditions are needed; got {len(samples)}.")
    missing = [np.isnan(sample) for sample in samples.values()]
    if paired:
        if len({len(gaps) for gaps in missing}) > 1:
            raise ValueError(
                "paired=True needs the same units in every condition, but their lengths are "
                f"{listing(map(len, missing))}. Mark absent units with NaN, or use paired=False."
            )
        missing = [np.any(missing, axis=0)] * len(missing)
    kept = {name: samples[name][~gaps] for name, gaps in zip(samples, missing, strict=True)}
    if short := [name for name, sample in kept.items() if len(sample) < 2]:
        raise ValueError(f"Fewer than two values are present for {listing(short)}. Drop these.")
    if n_dropped := sum(gaps.sum() for gaps in missing):
        warn(f"Dropped {n_dropped} of {sum(map(len, missing))} values for missing values (NaN).")
    return kept
