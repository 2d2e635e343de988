"""The estimator: validate, score every triplet, label."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._core.arrays import Booleans, Floats
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.entropy.scorer import Encoded, with_infinities
from sklearn_hoi._core.search import TIE_DECIMALS, Found
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Table,
    check_data,
    check_estimates,
    check_integer,
    check_method,
    check_option,
    check_shared_arguments,
    settle,
    warn,
    warn_if_level_unreachable,
)
from sklearn_hoi.interaction._significance import N_TAILS, Null, surrogate_null
from sklearn_hoi.interaction._sources import SurrogatePlan, Window
from sklearn_hoi.interaction._triplets import slice_values, survey_triplets
from sklearn_hoi.interaction._windows import AveragedScorer, cut_windows

SIGNS = {"synergy": -1, "redundancy": 1}


@with_shared_parameters
class InteractionInformation(SelectorMixin, BaseEstimator):
    """Score every triplet of columns, or every pair of columns together with a target.

    The interaction information I(A; B) - I(A; B | C) is the same in any order of A, B and C. It
    is positive where they are redundant and negative where they are synergistic. This follows
    Erramuzpe et al. (2015); see :ref:`interaction`.

    Parameters
    ----------
    n_features : int, default=10
        How many columns ``transform`` keeps at most. It never keeps a constant column, nor with
        ``alpha`` one that is in no significant triplet of the criterion's sign.
    criterion : {"synergy", "redundancy"}, default="synergy"
        Which end of ``triplets_`` comes first, and what ranks the columns: with ``y`` their best
        pair, and without it ``synergy_`` or ``redundancy_``.
    window : int, optional
        Average over non-overlapping windows of this many complete rows. Rows after the last
        whole window of each group are left out.
    max_triplets : int or None, default=1_000_000
        The most rows in ``triplets_``. Past it, half are the most redundant triplets and half the
        most synergistic, and ``fit`` warns. No other result depends on it. None keeps all.
    max_multiplets : int, default=10**11
        A fit that would score more triplets than this is refused.
    {estimation}
    target_type : {"auto", "categorical", "continuous"}, default="auto"
        Whether ``y`` holds class labels. ``"auto"`` takes text, booleans, categories and up to 32
        distinct whole numbers as labels.
    alpha : float, optional
        A level turns on the surrogate test, with ``alpha / 2`` for each tail. Its null is that
        some member of the triplet is independent of the other two.
    {n_permutations}
    surrogate : {"auto", "shift", "block", "shuffle"}, default="auto"
        How the rows of one member move, within each window. ``"auto"`` shifts them, unless there
        is a ``y`` that does not look like a time series. Except in a shuffle, eight or more
        windows or groups of one length trade places instead. Shuffles are too lenient for
        signals that are smooth or filtered.
    correction : {"max", "bonferroni"}, default="max"
        ``"max"`` compares each triplet with the most extreme triplet of each surrogate.
        ``"bonferroni"`` compares it with its own surrogates and multiplies by the number of
        triplets, so it needs ``2 * n_triplets_ / alpha`` surrogates.
    {n_jobs}
    {random_state}
    {verbose}

    Attributes
    ----------
    triplets_ : DataFrame
        ``first, second, third, value, pvalue``, in bits, the best by ``criterion`` first. With a
        target, ``third`` is its name, or ``"y"``. ``pvalue`` is two-tailed and corrected; without
        ``alpha`` it is NaN.
    n_triplets_ : int
        The number of triplets scored.
    truncated_ : bool
        Whether ``max_triplets`` cut ``triplets_``.
    redundancy_ : ndarray of shape (n_features,)
        For each column, the sum of the positive values of the triplets that hold it. With
        ``alpha``, only significant triplets count.
    synergy_ : ndarray of shape (n_features,)
        Likewise, minus the sum of the negative values.
    null_distribution_ : DataFrame or None
        With ``alpha``, the ``smallest`` and the ``largest`` value in each surrogate.
    n_windows_ : int
        The number of windows, or of groups, that were averaged.
    method_ : str
        The method used.
    surrogate_ : str or None
        With ``alpha``, the kind of surrogate used.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they had any.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sklearn_hoi import InteractionInformation
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame(rng.integers(2, size=(2000, 4)), columns=list("abcd"))
    >>> y = X["b"] ^ X["d"]
    >>> selector = InteractionInformation(n_features=2).fit(X, y)
    >>> selector.triplets_.head(1).round(2)
      first second third  value  pvalue
    0     b      d     y   -1.0     NaN
    >>> selector.get_feature_names_out().tolist()
    ['b', 'd']
    """

    def __init__(
        self,
        n_features: int = 10,
        *,
        criterion: str = "synergy",
        window: int | None = None,
        max_triplets: int | None = 1_000_000,
        max_multiplets: int = 10**11,
        method: str = "auto",
        ties: str = "average",
        n_bins: int = 4,
        bias_correction: bool = True,
        target_type: str = "auto",
        alpha: float | None = None,
        n_permutations: int = 199,
        surrogate: str = "auto",
        correction: str = "max",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_features = n_features
        self.criterion = criterion
        self.window = window
        self.max_triplets = max_triplets
        self.max_multiplets = max_multiplets
        self.method = method
        self.ties = ties
        self.n_bins = n_bins
        self.bias_correction = bias_correction
        self.target_type = target_type
        self.alpha = alpha
        self.n_permutations = n_permutations
        self.surrogate = surrogate
        self.correction = correction
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> "InteractionInformation":
        """Score the triplets.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The channels or features.
        y : array-like of shape (n_samples,), optional
            A target, which is then the third member of every triplet.
        groups : array-like of shape (n_samples,), optional
            Trial or subject labels. Each group is estimated by itself, and all count the same in
            the average.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_arguments()
        data, size = (
            check_data(X, y, groups, estimator=self, target_type=self.target_type),
            3 if y is None else 2,
        )
        table, target = data.table, data.target
        self.n_triplets_ = self._count_triplets(len(table.labels), size)
        method = check_method(self.method, self.ties, self.n_bins, self.bias_correction)
        design, _, samples = settle(
            data,
            method,
            set_size=size,
            remove=None,
            surrogate=self.surrogate,
            is_series=y is None and self.surrogate == "auto",
        )
        method, self.method_ = design.method, design.method.name
        windows, weights = cut_windows(samples, self.window)
        sources = [method.encode_sources(window) for window in windows]
        encoded = [
            each if target is None else method.with_target(each, window.target, window.given)
            for each, window in zip(sources, windows, strict=True)
        ]
        scorer = AveragedScorer([each.scorer() for each in encoded], weights)
        self.surrogate_ = None if self.alpha is None else "shift" if design.is_series else "shuffle"
        if self.alpha is not None and self.surrogate != "auto":
            self.surrogate_ = self.surrogate
        null = self._test(windows, encoded, scorer, size)
        kept, self.redundancy_, self.synergy_ = survey_triplets(
            scorer,
            size,
            SIGNS[self.criterion],
            self.max_triplets or self.n_triplets_,
            None if null is None or self.alpha is None else partial(null.passes, self.alpha),
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        ends = [0, -1]  # any infinite value stands at one of them
        check_estimates(kept.values[ends], kept.sets[ends].tolist(), scorer, table, samples.columns)

        self.n_windows_ = len(windows)
        self._table = replace(table, values=np.empty(0))
        self._target_name = None if y is None else _name_of(y, table)
        self._scorer = scorer
        self._column_scorer = AveragedScorer([each.scorer() for each in sources], weights)
        self._store_triplets(kept, null)
        self._support = self._select(samples.varying(), kept)
        return self

    def slice(self, feature: str | int | None = None) -> pd.DataFrame:
        """The value of every two columns together with one fixed member.

        Where a column repeats, the entry is its mutual information with the other member. Where
        all three are the same it is the entropy, or infinity under the Gaussian and copula
        methods. Values are given whether or not they are significant or in ``triplets_``.

        Parameters
        ----------
        feature : str or int, optional
            The name or position of the column to hold fixed. After a fit with ``y``, the default
            is the target.

        Returns
        -------
        DataFrame of shape (n_features, n_features)
            Symmetric, in bits.
        """
        check_is_fitted(self)
        if self._target_name is not None and feature in (None, self._target_name):
            values = slice_values(self._scorer, [])
        elif feature is None:
            raise ValueError("The fit had no y, so give the name or position of a column to fix.")
        else:
            values = slice_values(self._column_scorer, self._table.locate([feature], "feature"))
        return pd.DataFrame(values, index=self._table.labels, columns=self._table.labels)

    def _check_arguments(self) -> None:
        check_shared_arguments(self.get_params())
        check_integer("n_features", self.n_features, 1)
        check_option("criterion", self.criterion, SIGNS)
        if self.max_triplets is not None:
            check_integer("max_triplets", self.max_triplets, 2)

    def _count_triplets(self, n_columns: int, size: int) -> int:
        if n_columns < size:
            raise ValueError(
                f"X has {n_columns} feature(s), and a triplet takes three columns, or two and y."
            )
        n_triplets = math.comb(n_columns, size)
        if n_triplets > self.max_multiplets:
            raise ValueError(
                f"{n_columns} columns make {n_triplets:,} triplets, over max_multiplets="
                f"{self.max_multiplets:,}. Use fewer columns, search_multiplets with "
                'search="beam", or raise the limit.'
            )
        return n_triplets

    def _test(
        self, windows: list[Samples], encoded: list[Encoded], scorer: AveragedScorer, size: int
    ) -> Null | None:
        if self.alpha is None or self.surrogate_ is None:
            return None
        plan = SurrogatePlan.for_windows(windows, self.surrogate_)
        warn_if_level_unreachable(
            self.alpha / N_TAILS,
            self.n_permutations,
            self.n_triplets_ if self.correction == "bonferroni" else 1,
            plan.n_distinct,
        )
        return surrogate_null(
            cast(list[Window], encoded),
            plan,
            scorer,
            size,
            n_surrogates=self.n_permutations,
            correction=self.correction,
            random_state=self.random_state,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )

    def _store_triplets(self, kept: Found, null: Null | None) -> None:
        labels = pd.Index(self._table.labels)
        first, second, *third = (labels.take(members) for members in kept.sets.T)
        self.triplets_ = pd.DataFrame(
            {
                "first": first,
                "second": second,
                "third": third[0] if third else self._target_name,
                "value": with_infinities(kept.values),
                "pvalue": np.nan if null is None else null.pvalues(*kept),
            }
        )
        self.null_distribution_ = None
        if null is not None:
            extremes = with_infinities(null.extremes)
            self.null_distribution_ = pd.DataFrame(extremes, columns=["smallest", "largest"])
        self.truncated_ = len(kept.values) < self.n_triplets_
        if self.truncated_:
            warn(
                f"triplets_ holds only the {len(kept.values):,} most redundant and synergistic of "
                f"{self.n_triplets_:,} triplets. The other results use them all. To keep more, "
                "raise max_triplets."
            )

    def _select(self, eligible: Booleans, kept: Found) -> Booleans:
        scores: Floats = self.synergy_ if self.criterion == "synergy" else self.redundancy_
        if self.alpha is not None:
            eligible = eligible & (scores > 0)
        order = np.argsort(-scores.round(TIE_DECIMALS), kind="stable")
        if self._target_name is not None:
            # Among many columns, the noise in a sum would swamp the one pair that matters.
            pairs = kept.sets[SIGNS[self.criterion] * kept.values > 0]
            order = pd.unique(np.append(pairs, order))
        return np.isin(np.arange(len(scores)), order[eligible[order]][: self.n_features])

    def _get_support_mask(self) -> Booleans:
        check_is_fitted(self)
        return self._support

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_support")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _name_of(y: Any, table: Table) -> str:
    """The target's own name, or "y", kept apart from the names of the columns."""
    names = getattr(y, "columns", [getattr(y, "name", None)])
    name = names[0] if isinstance(names[0], str) and names[0] else "y"
    while name in table.labels:
        name += "_"
    return name
