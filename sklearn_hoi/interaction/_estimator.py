"""The estimator: validate, score every triplet, label."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._base import ColumnSelector, atomic
from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import Encoded, with_infinities
from sklearn_hoi._core.search import TIE_DECIMALS, RankedSets
from sklearn_hoi._core.significance.schemes import scheme_of
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._lagged.scoring import (
    SCORE_REQUEST,
    estimable_columns,
    held_out_data,
    predictor_without_rows,
    with_columns,
)
from sklearn_hoi._validation import (
    Analysis,
    Coding,
    Data,
    check_data,
    check_estimates,
    check_integer,
    check_method,
    check_option,
    check_search_size,
    check_table,
    check_target,
    check_testing,
    held_out_samples,
    settle,
    warn,
    with_design,
)
from sklearn_hoi._validation.results.estimates import MAX_SETS_INSPECTED, Estimand
from sklearn_hoi._validation.results.signs import signs_to_check
from sklearn_hoi.interaction._by_window import mean_value, values_by_window
from sklearn_hoi.interaction._permuted_triplets import EncodedWindow
from sklearn_hoi.interaction._permuted_windows import draw_surrogates
from sklearn_hoi.interaction._significance import N_TAILS, TripletNull, TripletStatistic
from sklearn_hoi.interaction._signs import check_signs
from sklearn_hoi.interaction._slices import SliceTable, slice_of, without_rows
from sklearn_hoi.interaction._triplets import MEASURE_BY_SIZE, survey_triplets
from sklearn_hoi.interaction._windows import AveragedScorer, Windows, cut_windows

MEMBERS = ["first", "second", "third"]
SIGNS = {"synergy": -1, "redundancy": 1}


@with_shared_parameters
class InteractionInformation(ColumnSelector):
    r"""Score every triplet of columns, or every pair of columns together with a target.

    The score is the interaction information

    .. math:: \mathrm{II}(A, B, C) = I(A; B) - I(A; B \mid C),

    where :math:`I` is the mutual information. It is symmetric in the three variables, positive if
    they are redundant, and negative if they are synergistic. This follows Erramuzpe et al. (2015);
    see :ref:`interaction`.

    Parameters
    ----------
    n_features : int, default=10
        The largest number of columns that ``transform`` keeps. It never keeps a constant column.
        With ``alpha``, it keeps only columns in a significant triplet of the sign that
        ``criterion`` asks for.
    criterion : {"synergy", "redundancy"}, default="synergy"
        Whether the most synergistic or the most redundant triplets come first in ``triplets_``. It
        also ranks the columns: with ``y`` by their best pair, and otherwise by ``synergy_`` or
        ``redundancy_``.
    window : int, optional
        Average over windows of this many complete rows. Rows after the last whole window of each
        group are left out.
    step : int, optional
        The number of rows from the start of one window to the next. The default is ``window``,
        and a smaller step makes the windows overlap. Overlap adds no independent data, so the
        surrogates of the test are drawn from windows that do not overlap.
    max_triplets : int or None, default=1_000_000
        The largest number of rows in ``triplets_``; None keeps all. If there are more triplets,
        ``fit`` warns and keeps the most redundant and the most synergistic in equal numbers. No
        other result depends on it.
    max_multiplets : int, default=10**11
        A fit that would score more triplets than this is refused.
    method : {"auto", "copula", "gaussian", "binned", "discrete"}, default="auto"
        How entropies are estimated; see :ref:`estimation`.
    {settings}
    target_type : {"auto", "categorical", "continuous"}, default="auto"
        Whether ``y`` holds class labels. ``"auto"`` takes text, booleans, categories and up to 32
        distinct whole numbers as labels, unless those numbers look like a count.
    {remove}
    alpha : float, optional
        The significance level. If it is given, triplets are tested against surrogates, with
        ``alpha / 2`` in each tail. The null hypothesis is that some member of the triplet is
        independent of the other two.
    {n_permutations}
    surrogate : {"auto", "shift", "block", "shuffle"}, default="auto"
        How the rows of one member are reordered within each window. ``"auto"`` shifts them
        circularly, unless there is a ``y`` and the rows do not look like a time series. Except with
        ``"shuffle"``, whole windows are permuted instead if a group has eight or more, and whole
        trials may be too. Shuffling gives too many false positives on smooth or filtered signals.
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
        Whether ``triplets_`` was truncated to ``max_triplets``.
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
        With ``alpha``, the kind of surrogate used. ``design_`` says if whole windows were permuted.
    {design_attributes}
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they had any.

    Notes
    -----
    A fitted estimator normally stores the correlations, or the table of all slices, and not the
    data. With more than 182 discrete columns, or about 3,000 continuous ones, those tables would be
    far larger than the data. It then stores the encoded data, which :meth:`slice` needs, so a
    pickle contains them.

    References
    ----------
    Erramuzpe et al. (2015), Journal of Neural Engineering 12, 066007.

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

    __metadata_request__score: ClassVar = SCORE_REQUEST

    _step: int | None = None  # for the pickles of earlier releases

    def __init__(
        self,
        n_features: int = 10,
        *,
        criterion: str = "synergy",
        window: int | None = None,
        step: int | None = None,
        max_triplets: int | None = 1_000_000,
        max_multiplets: int = 10**11,
        method: str = "auto",
        ties: str = "average",
        n_bins: int = 4,
        bias_correction: bool | str = True,
        target_type: str = "auto",
        remove: Any = "auto",
        alpha: float | None = None,
        n_permutations: int = 199,
        surrogate: Any = "auto",
        correction: str = "max",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_features = n_features
        self.criterion = criterion
        self.window = window
        self.step = step
        self.max_triplets = max_triplets
        self.max_multiplets = max_multiplets
        self.method = method
        self.ties = ties
        self.n_bins = n_bins
        self.bias_correction = bias_correction
        self.target_type = target_type
        self.remove = remove
        self.alpha = alpha
        self.n_permutations = n_permutations
        self.surrogate = surrogate
        self.correction = correction
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @atomic
    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> InteractionInformation:
        """Score the triplets.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The channels or features.
        y : array-like of shape (n_samples,), optional
            A target, which is then the third member of every triplet.
        groups : array-like of shape (n_samples,), optional
            Trial or subject labels. Each group is estimated by itself, and all count the same in
            the average. If ``y`` has one value per group, their rows are pooled instead.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_arguments()
        data = check_data(X, y, groups, estimator=self, target_type=self.target_type)
        table, size = data.table, 3 if y is None else 2
        self.n_triplets_ = self._count_triplets(len(data.sources), size)
        analysis = Analysis(
            check_method(self.method, self.ties, self.n_bins, self.bias_correction),
            set_size=size,
            remove=self.remove,
            surrogate=self.surrogate,
            tested=self.alpha is not None,
            is_series=y is None and self.surrogate == "auto",
            averages=True,
            permutes_sources=True,
        )
        design, _, samples = settle(data, analysis)
        method, windows = design.method, cut_windows(samples, self.window, design, self.step)
        sources, encoded, scorer = _encode(windows, method)

        self.design_, self.target_type_, self.method_ = design, design.target_type, method.name
        self.surrogate_: Any = None
        null = None
        tested, tested_scorer = windows, scorer
        if self.alpha is not None:
            if self.window and self.step and self.step < self.window:
                # The test treats windows as independent, which is too lenient if they share rows.
                tested = cut_windows(samples, self.window, design)
                _, encoded, tested_scorer = _encode(tested, method)
            null = self._test(tested, encoded, tested_scorer)

        # So many pairs hold n_features columns, however they overlap.
        n_deciding = 0 if y is None else math.comb(self.n_features, 2) + 1
        n_listed = min(self.max_triplets or self.n_triplets_, self.n_triplets_)
        kept, *sums = survey_triplets(
            scorer,
            size,
            SIGNS[self.criterion],
            max(n_listed, 2 * n_deciding),
            None if null is None or self.alpha is None else partial(null.passes, self.alpha),
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        ends = kept.take(
            np.unique(np.r_[:MAX_SETS_INSPECTED, -MAX_SETS_INSPECTED:0] % len(kept.values))
        )
        estimand = Estimand(samples, method, MEASURE_BY_SIZE[size])
        check_estimates(ends.values, ends.sets.tolist(), scorer, table, samples.columns, estimand)

        self.n_windows_ = len(windows.groups)
        self._alpha, self._criterion = self.alpha, self.criterion
        self._window, self._step = self.window, self.step
        self._table, self._target_name = table.without_rows(), _target_name(y, data)
        self._scorer: AveragedScorer | SliceTable = scorer
        self._column_scorer: AveragedScorer | SliceTable = AveragedScorer(
            [each.scorer() for each in sources], windows.weights
        )
        self.redundancy_, self.synergy_ = np.zeros((2, self.n_features_in_))
        self.redundancy_[samples.columns], self.synergy_[samples.columns] = sums
        self._store_triplets(kept, n_listed, null)
        if null is not None and self.alpha is not None:
            passed = kept.take(signs_to_check(kept.values, null.pvalues(*kept), self.alpha))
            if names := list(self._members(passed.sets).itertuples(index=False, name=None)):
                check_signs(
                    passed, names, tested, tested_scorer, design, self.alpha, self.n_triplets_
                )
        chosen = self._select(samples.varying(), kept.take(slice(n_deciding)))
        self._support = np.isin(np.arange(self.n_features_in_), chosen)
        self._scored_columns, self._predictor = np.sort(chosen), None
        if data.target is not None:
            self._coding = Coding.of(table, data.target)
            self._scored_columns = estimable_columns(samples, method, [chosen[:2], *chosen[2:]])
            scored = with_columns(samples, self._scored_columns)
            self._predictor = predictor_without_rows(scored, method)
        return self

    @with_shared_parameters
    def score(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> float:
        """Score the selected columns on held-out rows, comparably across ``n_features``.

        With ``y``, it is their information about ``y``. The discrete and binned methods use the
        best two columns, and add further ones while there are still five training rows per joint
        state.

        Without ``y``, it is the mean synergy or redundancy (by ``criterion``) of their triplets,
        and 0 if fewer than three columns are selected.

        Parameters
        ----------
        {X}
        y : array-like of shape (n_samples,), optional
            The target, if the fit had one.
        {groups}

        Returns
        -------
        float
            In bits; larger is better. With ``y``, ½·log2(variance / mean squared error) of the
            prediction learned in ``fit``, or for class labels the reduction in cross-entropy.
        """
        data, columns = held_out_data(self, X, y, groups), self._scored_columns
        if self._predictor is not None:
            samples = held_out_samples(self.design_, data, columns)
            return self._predictor.held_out_information(samples)
        if len(columns) < 3:
            return 0.0
        value = mean_value(data, self.design_, self._window, self._step, columns)
        return SIGNS[self._criterion] * value

    def slice(self, feature: Hashable | None = None) -> pd.DataFrame:
        """The interaction information of every pair of columns with one fixed third member.

        If a column occurs twice in a triplet, the entry is its mutual information with the other
        member. If all three members are the same, it is the entropy, or infinity under the Gaussian
        and copula methods. Values are given whether or not they are significant or in
        ``triplets_``.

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
        if feature is None and self._target_name is None:
            raise ValueError("The fit had no y, so give the name or position of a column to fix.")
        fixed = self._locate([] if feature is None else [feature], "feature")
        labels = self._table.index().take(self._sources)
        values = slice_of(self._column_scorer if fixed else self._scorer, fixed)
        return with_design(pd.DataFrame(values, index=labels, columns=labels), self.design_)

    def window_values(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        triplets: Any = None,
    ) -> pd.DataFrame:
        """The value of some triplets in each window or group, before the average.

        The fit keeps no rows, so pass them again, or pass another recording.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The channels or features.
        y : array-like of shape (n_samples,), optional
            The target, if the fit had one.
        groups : array-like of shape (n_samples,), optional
            Trial or subject labels.
        triplets : DataFrame or list of tuple, optional
            Rows of ``triplets_``, or the members of each triplet by name or position; ``y`` may be
            left out. By default the first ten of ``triplets_``.

        Returns
        -------
        DataFrame
            A row per triplet and window: ``first, second, third, group, window, start, value``.
            Groups are numbered in order of appearance, and windows within their group. ``start``
            is the window's first row in ``X``. The values are in bits, and are not tested.
        """
        check_is_fitted(self)
        if (y is None) != (self._target_name is None):
            raise ValueError(
                "The fit had y, so pass it too." if y is None else "The fit had no y, so pass none."
            )
        table, target = check_table(X, estimator=self, reset=False), None
        if y is not None:
            target = check_target(y, table, target_type=self.target_type_ or "auto")
        sets = self._locate_triplets(self.triplets_.head(10) if triplets is None else triplets)
        data = Data.of(table, target, groups)
        found = values_by_window(data, self.design_, self._window, self._step, self._sources, sets)
        members = self._members(np.repeat(sets, len(found) // len(sets), axis=0))
        return with_design(pd.concat([members, found], axis=1), self.design_)

    @property
    def _sources(self) -> Integers:
        """The columns of X, without the one that y named."""
        return np.flatnonzero([label != self._target_name for label in self._table.labels])

    def _locate(self, features: list[Any], argument: str) -> list[int]:
        """Places among the sources. The target has none."""
        features = [feature for feature in features if feature != self._target_name]
        columns = self._table.locate(features, argument) if features else []
        return np.searchsorted(self._sources, [j for j in columns if j in self._sources]).tolist()

    def _locate_triplets(self, triplets: Any) -> Integers:
        if isinstance(triplets, pd.DataFrame) and set(MEMBERS) <= set(triplets):
            triplets = list(zip(*(triplets[member] for member in MEMBERS), strict=True))
        size = 3 if self._target_name is None else 2
        if pd.api.types.is_list_like(triplets) and all(map(pd.api.types.is_list_like, triplets)):
            listed = [
                [each for each in triplet if each != self._target_name] for triplet in triplets
            ]
            located = self._locate([each for triplet in listed for each in triplet], "triplets")
            if {len(triplet) for triplet in listed} == {size} and len(located) == size * len(
                listed
            ):
                sets = np.reshape(located, (-1, size))
                if np.diff(np.sort(sets)).all():
                    return sets
        raise ValueError(
            f"triplets must be rows of triplets_, or a list with {size} different columns for each "
            "triplet, and may not be empty."
        )

    def _check_arguments(self) -> None:
        check_testing(self.get_params())
        check_integer("n_features", self.n_features, 1)
        check_option("criterion", self.criterion, SIGNS)
        if self.step is not None:
            check_integer("step", self.step, 1)
            if self.window is None:
                raise ValueError("step is the distance between windows, so set window too.")
        if self.max_triplets is not None:
            check_integer("max_triplets", self.max_triplets, 2)

    def _count_triplets(self, n_columns: int, size: int) -> int:
        if n_columns < size:
            raise ValueError(
                f"X has {n_columns} feature(s), and a triplet takes three columns, or two and y."
            )
        way_out = 'search_multiplets with search="beam", '
        check_search_size(n_columns, range(size, size + 1), self.max_multiplets, way_out=way_out)
        return math.comb(n_columns, size)

    def _test(
        self, windows: Windows, encoded: list[EncodedWindow], scorer: AveragedScorer
    ) -> TripletNull:
        """Also record the scheme that was used."""
        testing = check_testing(self.get_params())
        design, self.surrogate_ = self.design_, self.surrogate
        if self.surrogate == "auto":
            self.surrogate_ = "shift" if design.is_series else "shuffle"
        surrogates, trades_windows = draw_surrogates(windows, scheme_of(design.surrogate), testing)
        if trades_windows and design.surrogate != "swap":
            reasons = {**design.reasons, "surrogate": "the windows of a group are permuted"}
            self.design_ = replace(design, surrogate="swap", reasons=reasons)
        statistic = TripletStatistic(windows, encoded, design.method, scorer, trades_windows)
        return statistic.null(testing.on(surrogates, self.n_triplets_, N_TAILS))

    def _members(self, sets: Integers) -> pd.DataFrame:
        labels = self._table.index().take(self._sources)
        members = dict(zip(MEMBERS, map(labels.take, sets.T), strict=False))
        if sets.shape[1] == 2:
            members["third"] = pd.Index([self._target_name], tupleize_cols=False).repeat(len(sets))
        return pd.DataFrame(members)

    def _store_triplets(self, kept: RankedSets, n_listed: int, null: TripletNull | None) -> None:
        if len(kept.values) > n_listed:
            kept = kept.take(np.r_[: (n_listed + 1) // 2, -(n_listed // 2) : 0])
        self.triplets_ = self._members(kept.sets).assign(
            value=with_infinities(kept.values),
            pvalue=np.nan if null is None else null.pvalues(*kept),
        )
        with_design(self.triplets_, self.design_)
        self.null_distribution_ = None
        if null is not None:
            extremes = with_infinities(null.extremes)
            self.null_distribution_ = pd.DataFrame(extremes, columns=["smallest", "largest"])
            with_design(self.null_distribution_, self.design_)
        self.truncated_ = len(kept.values) < self.n_triplets_
        if self.truncated_:
            warn(
                f"triplets_ holds only the {len(kept.values):,} most redundant and synergistic of "
                f"{self.n_triplets_:,} triplets. The other results use them all. To keep more, "
                "raise max_triplets."
            )

    def _select(self, eligible: Booleans, best_pairs: RankedSets) -> Integers:
        """The columns to keep, the best first."""
        scores: Floats = getattr(self, f"{self.criterion}_")[self._sources]
        if self.alpha is not None:
            eligible = eligible & (scores > 0)
        # Among many columns, the noise in a sum would swamp the one pair with y that matters.
        pairs = best_pairs.sets[SIGNS[self.criterion] * best_pairs.values > 0]
        order = pd.unique(np.append(pairs, np.argsort(-scores.round(TIE_DECIMALS), kind="stable")))
        return self._sources[order[eligible[order]][: self.n_features]]

    def __getstate__(self) -> dict[str, Any]:
        """The table of all slices can cost far more than a fit with y, so it is made only here."""
        state = super().__getstate__()
        if hasattr(self, "_scorer"):
            state["_scorer"] = state["_column_scorer"] = without_rows(self._column_scorer, 3)
            if self._target_name is not None:
                state["_scorer"] = without_rows(self._scorer, 2)
        return state


def _encode(
    windows: Windows, method: Method
) -> tuple[list[Encoded], list[EncodedWindow], AveragedScorer]:
    """Each window's sources, the same with the target if there is one, and their scorer."""
    sources, encoded = [], []
    for window in windows.each():
        sources.append(each := method.encode_sources(window))
        has_target = len(window.target.values) > 0
        encoded.append(
            method.with_target(each, window.target, window.given) if has_target else each
        )
    scorer = AveragedScorer([each.scorer() for each in encoded], windows.weights)
    return sources, cast(list[EncodedWindow], encoded), scorer


def _target_name(y: Any, data: Data) -> Hashable | None:
    """The target's own name, or "y", kept apart from the names of the sources."""
    if data.target is None:
        return None
    name = data.target.labels[0]
    if data.target.column_of_x is not None:
        return name
    name = getattr(y, "name", name)
    name = name if isinstance(name, str) and name else "y"
    while name in data.table.labels:
        name += "_"
    return name
