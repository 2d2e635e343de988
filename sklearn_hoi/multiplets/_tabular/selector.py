"""Select the features that inform a target, also those that do so only together."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._base import atomic
from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.regression.additive import AdditiveTest
from sklearn_hoi._core.regression.basis import TermBasis
from sklearn_hoi._core.regression.forward import Selection
from sklearn_hoi._core.regression.model import TermModel
from sklearn_hoi._core.regression.shapes import fit_shapes
from sklearn_hoi._core.significance.intervals import SampleStatistic
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Analysis,
    Coding,
    Data,
    PreparedData,
    check_data,
    check_held_out,
    check_integer,
    check_method,
    check_option,
    check_search_size,
    check_table,
    check_testing,
    held_out_samples,
    listing,
    settle,
    shaped_like,
    warn,
    with_design,
)
from sklearn_hoi._validation.reading.data import without_zero_weights
from sklearn_hoi.multiplets._selector import MultipletSelector
from sklearn_hoi.multiplets._tabular.long_tails import common_labels, with_merged_labels
from sklearn_hoi.multiplets._tabular.output import (
    constraints_of,
    describe_responses,
    products_of,
    term_names,
    term_values,
)
from sklearn_hoi.multiplets._tabular.request import (
    candidate_columns,
    check_request,
    locate_columns,
    weighted,
    with_categories,
)
from sklearn_hoi.multiplets._tabular.sparse_input import (
    Shortlist,
    check_sparse,
    is_small,
    read_shortlist,
)
from sklearn_hoi.multiplets._tabular.term_path import (
    PolynomialPredictor,
    PredictorOfSeveral,
    SelectionRequest,
    TermPath,
    TermTest,
    own_information,
)

TERM_TYPES = {"features": object, "increment": float, "evidence": float, "pvalue": float}
AUTO_ALPHA = 0.05  # the level that ENOUGH_EVIDENCE stands for
NOT_FOR_POLYNOMIAL = {
    "search": "greedy",
    "beam_width": 10,
    "n_starts": 100,
    "ties": "average",
    "n_neighbors": 4,
}


@with_shared_parameters
class SynergyRedundancySelector(MultipletSelector):
    r"""Select features by the information that they jointly carry about the target.

    By default it looks for the most informative set. It finds features that matter only jointly
    (XOR, epistasis, suppressors), and keeps one of several copies. Columns may be continuous,
    discrete or categorical, and may have missing values. ``X`` may be sparse. A column equal to
    ``y`` is never a candidate.

    The default algorithm, the polynomial method, is this package's own. It is a forward selection
    in a regression with nonlinear main effects and products of features. The other modes follow
    Stramaglia et al. (2021), and score a set :math:`X` of :math:`k` features by the O-information
    gradient

    .. math:: (1 - k)\, I(y; X) + \sum_j I(y; X_{-j}),

    where :math:`I` is the mutual information and :math:`X_{-j}` is the set without feature
    :math:`j`. It is positive for redundant features, and negative for synergistic ones.

    Read more in the :ref:`user guide <selection>`.

    Parameters
    ----------
    order : int, default=10
        The largest number of features in a multiplet (a selected set).
    n_features_to_select : int, float or "auto", optional
        Replaces ``order``. An integer selects exactly that many features, and a float that fraction
        of them. ``"auto"`` selects as many as there is evidence for.
    keep : list of names or positions, or a mask, optional
        Features that are in the model from the start. They count toward the number.
    categorical_features : list of names or positions, or a mask, optional
        Numeric columns to treat as categories. Text and category columns need not be listed. If a
        column that is listed, or has the category dtype, has over 100 categories, those seen in
        fewer than 5 rows are merged.
    output : {"columns", "terms"}, default="columns"
        What ``transform`` returns. ``"terms"`` gives features for a linear model: the fitted main
        effect of each selected column, then the products in ``terms_``, named like ``"a * b"``.
        They are in standard deviations of ``y``, or in log odds. With several targets or more
        than two classes, each term has a feature for each.
    mode : {"informative", "redundancy", "synergy", "both"}, default="informative"
        ``"informative"`` maximises the joint information, as a predictive model needs.
        Redundancy maximises the O-information gradient, synergy minimises it, and ``"both"``
        keeps the union.
    {search}
    max_interaction : {1, 2, 3}, default=3
        How many features one term of the polynomial method may combine.
    {max_multiplets}
    method : str, default="auto"
        ``"polynomial"``, or an entropy estimator: ``"copula"``, ``"gaussian"``, ``"binned"``,
        ``"discrete"``, ``"knn"`` or ``"copula_knn"`` (see :ref:`estimation`).
        In the informative mode ``"auto"`` is the polynomial method, which
        has its own search: it warns if ``search``, ``beam_width``, ``n_starts``, ``ties`` or
        ``n_neighbors`` is set. In the other modes ``"auto"`` is discrete if every variable is
        categorical or has at most ``n_bins`` values, and else copula.
    target_type : {"auto", "categorical", "continuous"}, default="auto"
        ``"auto"`` takes text, booleans, categories and up to 32 distinct whole numbers as class
        labels, unless those numbers look like a count; see :ref:`input`.
    {settings}
    {n_neighbors}
    {remove}
    {alpha}
    {n_permutations}
    {correction}
    {surrogate}
    {n_jobs}
    {random_state}
    {verbose}

    Attributes
    ----------
    {multiplet_attributes}
    scores_ : ndarray of shape (n_features,)
        Each feature's own information about the target, in bits.
    ranking_ : ndarray of shape (n_features,)
        Each feature's rank, from 1. The selected features come first, in the order picked. The
        others follow by the information that they would add, or by ``scores_`` if ``method`` is set
        explicitly.
    terms_ : DataFrame
        A row per main effect or confirmed product of the polynomial method, and none with another
        method. ``features`` holds its columns, and ``increment`` the bits that it adds to the
        earlier terms. ``evidence`` is its gain in log-likelihood, in nats, minus penalties for its
        degrees of freedom and for the number of candidates. ``pvalue`` is exp(-evidence), at most
        1, which bounds the Bonferroni-corrected p-value. See :ref:`terms`. That method's ``path_``
        also has each step's ``evidence``, and whether the step is ``supported``.
    stop_reason_ : str
        Why no more features were selected. It is also issued as a warning if no feature was
        selected, or if the search stopped short of ``order`` without a test or
        ``n_features_to_select="auto"`` to stop it.
    {selector_attributes}

    See Also
    --------
    DynamicOInfoSelector : For the pasts of time series.

    Notes
    -----
    ``n_features_to_select``, ``keep``, ``output="terms"``, ``sample_weight`` and several targets
    need the polynomial method, which is the default. Its results depend on ``random_state`` only
    if it runs a surrogate test.

    References
    ----------
    Stramaglia, Scagliarini, Daniels and Marinazzo (2021). Quantifying dynamical high-order
    interdependencies from the O-information. Frontiers in Physiology 11, 595736.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import SynergyRedundancySelector
    >>> X = np.random.default_rng(0).normal(size=(500, 50))
    >>> y = X[:, 7] * X[:, 31] > 0
    >>> SynergyRedundancySelector(order=2).fit(X, y).multiplets_
    {'informative': (7, 31)}
    """

    def __init__(
        self,
        order: int = 10,
        *,
        n_features_to_select: int | float | str | None = None,
        keep: Any = None,
        categorical_features: Any = None,
        output: str = "columns",
        mode: str = "informative",
        search: str = "greedy",
        beam_width: int = 10,
        n_starts: int = 100,
        max_interaction: int = 3,
        max_multiplets: int = 10**11,
        method: str = "auto",
        target_type: str = "auto",
        ties: str = "average",
        n_bins: int = 4,
        n_neighbors: int = 4,
        bias_correction: bool | str = True,
        remove: Any = "auto",
        alpha: float | None = None,
        n_permutations: int = 199,
        correction: str = "max",
        surrogate: Any = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.order = order
        self.n_features_to_select = n_features_to_select
        self.keep = keep
        self.categorical_features = categorical_features
        self.output = output
        self.mode = mode
        self.search = search
        self.beam_width = beam_width
        self.n_starts = n_starts
        self.max_interaction = max_interaction
        self.max_multiplets = max_multiplets
        self.method = method
        self.target_type = target_type
        self.ties = ties
        self.n_bins = n_bins
        self.n_neighbors = n_neighbors
        self.bias_correction = bias_correction
        self.remove = remove
        self.alpha = alpha
        self.n_permutations = n_permutations
        self.correction = correction
        self.surrogate = surrogate
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @atomic
    @with_shared_parameters
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> SynergyRedundancySelector:
        """Search for the features.

        Parameters
        ----------
        {X}
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The target. One set of features is selected for all the targets.
        {groups}
        sample_weight : array-like of shape (n_samples,), optional
            Integer weights whose smallest nonzero value is 1 are frequency weights: they count
            repeated rows. Any other weights are relative, so their scale does not matter. Unequal
            weights cannot be used with a test.

        Returns
        -------
        self
        """
        self._check_arguments()
        data, shortlist = self._read_any(X, y, groups, sample_weight)
        data, sample_weight = without_zero_weights(data, sample_weight)
        if not self._is_polynomial:
            self._refuse_polynomial_options(data, sample_weight)
        candidates = candidate_columns(data)
        keep, declared = self.keep, self.categorical_features
        number = self.n_features_to_select
        if shortlist is not None:
            keep, declared, number = (
                shortlist.keep,
                shortlist.categorical_features,
                shortlist.number,
            )
        declared = locate_columns(data.table, declared, "categorical_features")
        data = data._replace(table=with_categories(data.table, [*declared, *self._common_labels]))
        request = check_request(
            data.table, candidates, self.order, number, keep, self.alpha is not None
        )
        analysis = Analysis(
            self._method(),
            columns=candidates,
            set_size=self.order,
            remove=self.remove,
            surrogate=self.surrogate,
            tested=request.needs_evidence,
            permutes_sources=self.mode != "informative",
            keep_missing_sources=self._is_polynomial,
        )
        prepared = settle(data, analysis)
        if self._is_polynomial:
            is_determined = self._select_terms(prepared, request, sample_weight)
        else:
            self._search(prepared)
            picked = [name for names in self.multiplets_.values() for name in names]
            by_score = candidates[np.argsort(-self.scores_[candidates], kind="stable")]
            self._store_ranking([*map(self._labels.index, picked), *by_score])
            self._store_terms([])
            is_determined = False
        self._shapes: Any = None
        self._responses: Any = None
        if self.output == "terms":
            self._fit_shapes(data, prepared.samples, sample_weight)
        if shortlist is not None:
            self._widen(shortlist)
        self._tell_why_it_stopped(request, len(candidates), is_determined)
        return self

    @with_shared_parameters
    def transform(self, X: ArrayLike) -> Any:
        """Keep the selected columns, or with ``output="terms"`` compute the terms.

        Parameters
        ----------
        {X}

        Returns
        -------
        array or sparse matrix of shape (n_samples, n_outputs)
            The columns of a sparse ``X`` stay sparse. Terms are dense, and never missing.
        """
        check_is_fitted(self)
        if self._shapes is None:
            return super().transform(X)
        readable, _, estimator, coding, columns = self._readable(X)
        table = check_table(readable, estimator=estimator, reset=False).recoded(coding.categories)
        return shaped_like(X, term_values(self._shapes, table, columns), table.groups, self)

    def inverse_transform(self, X: ArrayLike) -> Any:
        """Put the selected columns back in their places, with zeros in the others."""
        check_is_fitted(self)
        if self._shapes is not None:
            raise ValueError('Terms cannot be turned back into columns. Use output="columns".')
        return super().inverse_transform(X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """The names of the selected columns, or of the terms.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the columns of ``X``.

        Returns
        -------
        ndarray of str
        """
        names = super().get_feature_names_out(input_features)
        if self._shapes is not None:
            names = term_names(self._shapes, self._responses, names)
        return np.asarray(names, dtype=object)

    def interaction_constraints(self) -> list[list[int]]:
        """The sets of selected columns that a gradient boosting model may let interact.

        Pass them as ``interaction_cst`` to scikit-learn's histogram boosters, or as
        ``interaction_constraints`` to LightGBM.

        Returns
        -------
        list of lists of int
            Positions among the selected columns: a list for each product in ``terms_`` that is
            part of no larger one, and for each column that is in no product.
        """
        check_is_fitted(self)
        if self.method_ != "polynomial":
            raise ValueError(
                f"The {self.method_} method finds no products. Use the default mode and method."
            )
        selected = self._selected_labels
        return constraints_of(products_of(self.terms_, selected), len(selected))

    @with_shared_parameters
    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Held-out information about ``y`` in the selected features, summed over the targets.

        Parameters
        ----------
        {X}
        {y}
        {groups}
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row, for the polynomial method.

        Returns
        -------
        {held_out_information}
        """
        samples, weights = self._weighted_samples(X, y, groups, sample_weight)
        if sample_weight is None:
            return self._predictor.held_out_information(samples)
        if not isinstance(self._predictor, PolynomialPredictor | PredictorOfSeveral):
            raise ValueError(f"The {self.method_} method cannot use sample_weight. Leave it out.")
        return self._predictor.held_out_information(samples, weights)

    @with_shared_parameters
    def confidence_intervals(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        confidence_level: float = 0.95,
        n_resamples: int = 999,
        block_length: int | None = None,
    ) -> pd.DataFrame:
        """Bootstrap the value of each multiplet found, by block if the rows are a time series.

        The intervals do not account for the search. On the training data they are optimistic
        for a weak multiplet, so prefer held-out data.

        Parameters
        ----------
        {X}
        {y}
        {groups}
        {bootstrap}

        Returns
        -------
        DataFrame
            ``mode, order, features, value, low, high``, in bits.
        """
        samples, _ = self._weighted_samples(X, y, groups, None)
        return self._intervals(samples, confidence_level, n_resamples, block_length)

    @property
    def _is_polynomial(self) -> bool:
        return self.mode == "informative" and self.method in ("auto", "polynomial")

    def _method(self) -> Method:
        name = "auto" if self._is_polynomial else self.method
        method = check_method(name, self.ties, self.n_bins, self.bias_correction, self.n_neighbors)
        return replace(method, name="polynomial") if self._is_polynomial else method

    def _check_arguments(self) -> None:
        check_option("output", self.output, ("columns", "terms"))
        check_integer("max_interaction", self.max_interaction, 1)
        if self.max_interaction > 3:
            raise ValueError(f"max_interaction must be 1, 2 or 3; got {self.max_interaction}.")
        if self.method == "polynomial" and self.mode != "informative":
            raise ValueError(
                f'method="polynomial" needs mode="informative"; got mode={self.mode!r}. Use '
                'method="auto".'
            )
        check_testing(
            {**self.get_params(), "method": "auto" if self._is_polynomial else self.method}
        )
        check_integer("order", self.order, 1)
        ignored = [
            name for name, usual in NOT_FOR_POLYNOMIAL.items() if getattr(self, name) != usual
        ]
        if ignored and self._is_polynomial:
            warn(
                f"The polynomial method ignores {listing(ignored)}. Leave that out, or name "
                'another method, such as method="copula".'
            )

    def _read_any(
        self, X: Any, y: Any, groups: Any, sample_weight: Any
    ) -> tuple[Data, Shortlist | None]:
        self._common_labels = common_labels(X, y, self.categorical_features)
        if issparse(X):
            X, y = check_sparse(self, X, y, reset=True)
            if not is_small(X):
                if self.alpha is not None or not self._is_polynomial:
                    raise ValueError(
                        f"A sparse X of shape {X.shape} is screened before the search. That needs "
                        "the default mode and method, and alpha=None. To select only the columns "
                        'that have evidence, use n_features_to_select="auto".'
                    )
                self._column_names = None
                return read_shortlist(self, X, y, groups, sample_weight)
            X = X.toarray()
        X = with_merged_labels(X, self._common_labels)
        options: dict[str, Any] = {
            "needs_y": True,
            "target_type": self.target_type,
            "several": True,
        }
        return check_data(X, y, groups, estimator=self, **options), None

    def _refuse_polynomial_options(self, data: Data, sample_weight: Any) -> None:
        assert data.target is not None
        given = {
            "n_features_to_select": self.n_features_to_select is not None,
            "keep": self.keep is not None,
            'output="terms"': self.output == "terms",
            "sample_weight": sample_weight is not None,
            "a y of several columns": len(data.target.labels) > 1,
        }
        if refused := [name for name, is_given in given.items() if is_given]:
            raise ValueError(
                f"With mode={self.mode!r} and method={self.method!r}, y must be one column, only "
                "order and alpha set the size, and all rows and features are treated equally; got "
                f'{" and ".join(refused)}. For that, use mode="informative" with method="auto".'
            )

    def _select_terms(
        self, prepared: PreparedData, request: SelectionRequest, sample_weight: Any
    ) -> bool:
        """Select by the polynomial method, and say whether the target is fitted exactly."""
        samples, weights = weighted(prepared.samples, sample_weight, prepared.table)
        if not np.ptp(samples.target.values, axis=1).all():
            raise ValueError(
                "The target y has one class or value in the rows of positive sample_weight, so "
                "nothing can inform it. Give weight to rows in which it differs."
            )
        if self.max_interaction > 1:
            check_search_size(len(samples.columns), range(2, 3), self.max_multiplets)
        clusters = samples.grouping.subject if prepared.design.surrogate == "between" else None
        basis = TermBasis.fit(samples, self.n_bins, weights)
        start = Selection.start(
            basis, TermModel.empty(samples, weights, clusters), self.max_interaction
        )
        start = replace(start, n_screened_out=self.n_features_in_ - len(prepared.table.labels))

        # Evidence takes the rows as independent, so in a time series "auto" needs the test.
        is_auto = request.needs_evidence and self.alpha is None
        alpha, test = AUTO_ALPHA if is_auto and prepared.design.is_series else self.alpha, None
        if alpha is not None and weights is not None:
            raise ValueError(
                "Rows of unequal sample_weight cannot be permuted, so there is no surrogate test "
                f"for them{', which a time series needs' * is_auto}. Leave out the weights, or "
                "use an exact n_features_to_select or order without alpha."
            )
        if alpha is not None and start.available.any():
            engine = self._test(
                prepared._replace(samples=samples), start.n_candidates(request.n_columns)
            )
            test = TermTest(engine, alpha, only_decides=is_auto)
        additive = AdditiveTest(samples, basis, start.model)
        found = TermPath(start, request, test, additive, bool(self.bias_correction))

        own_pvalues = None if test is None or is_auto else test.own_pvalues(start)
        own = own_information(samples, start, bool(self.bias_correction))
        self._store(prepared, samples.columns, [found.path], own, own_pvalues)
        self.path_["evidence"] = np.array(found.evidence, dtype=float)
        self.path_["supported"] = np.array(found.supported, dtype=bool)
        self._store_ranking(samples.columns[found.order])
        terms = [
            (
                prepared.table.names(samples.columns[list(columns)]),
                bits,
                net,
                math.exp(-max(net, 0)),
            )
            for columns, bits, net in found.terms(prepared.design.is_series)
        ]
        self._store_terms(terms)
        selected = samples.keep_sources(self._support[samples.columns])
        if len(samples.target.values) > 1:
            self._predictor = PredictorOfSeveral(selected, found.state)
        else:
            self._predictor = PolynomialPredictor(selected, found.state, 0)
        return found.is_determined

    def _store_terms(self, terms: list[tuple[Any, ...]]) -> None:
        table = pd.DataFrame(terms, columns=list(TERM_TYPES)).astype(TERM_TYPES)
        self.terms_ = with_design(table, self.design_)

    def _fit_shapes(self, data: Data, samples: Samples, sample_weight: Any) -> None:
        """On the data as they came, before any removal, since ``transform`` gets them so."""
        assert data.target is not None
        # Sorted, so that the order of the rows does not decide which class the log odds are of.
        labels = {j: sorted(each, key=str) for j, each in data.target.categories.items()}
        y = data.target.recoded(labels)
        target = samples.target._replace(values=y.values[samples.source_rows[0]].T)
        columns = np.flatnonzero(self._support)
        samples = replace(samples, values=data.table.values, columns=columns, target=target)
        samples, weights = weighted(samples, sample_weight, data.table)
        terms: list[tuple[int, ...]] = [(position,) for position in range(len(columns))]
        terms += products_of(self.terms_, self._selected_labels)
        self._shapes = fit_shapes(samples, [*terms], weights)
        self._responses = describe_responses(y, samples.target.values)

    def _widen(self, shortlist: Shortlist) -> None:
        """Turn what was stored for the shortlisted columns into the same for all of X."""
        kept, n_features = shortlist.kept, len(shortlist.best_first)
        self._labels = list(range(n_features))
        self._support = np.isin(np.arange(n_features), kept[self._support])
        categories = {int(kept[j]): labels for j, labels in self._coding.categories.items()}
        self._coding = self._coding._replace(categories=categories)
        scores, self.scores_ = self.scores_, shortlist.bits
        self.scores_[kept] = scores
        self._store_ranking([*kept[self.ranking_.argsort()], *shortlist.best_first])

    def _readable(self, X: Any, y: Any = None) -> tuple[Any, Any, Any, Coding, Integers]:
        """New X and y, the estimator to check X against, its coding, and its selected columns."""
        check_is_fitted(self)
        selected, coding = np.flatnonzero(self._support), self._coding
        if not issparse(X):
            return with_merged_labels(X, self._common_labels), y, self, coding, selected
        X, y = check_sparse(self, X, y, reset=False)
        labels = {
            i: coding.categories[j]
            for i, j in enumerate(selected.tolist())
            if j in coding.categories
        }
        dense = X[:, selected if len(selected) else [0]].toarray()
        return dense, y, None, coding._replace(categories=labels), np.arange(len(selected))

    def _weighted_samples(
        self, X: Any, y: Any, groups: Any, sample_weight: Any
    ) -> tuple[Samples, Floats | None]:
        X, y, estimator, coding, columns = self._readable(X, y)
        data = check_held_out(estimator, coding, X, y, groups)
        data, sample_weight = without_zero_weights(data, sample_weight)
        keeps_missing = self.method_ == "polynomial"
        samples = held_out_samples(self.design_, data, columns, keep_missing_sources=keeps_missing)
        return weighted(samples, sample_weight, data.table)

    def _store_ranking(self, best_first: Integers | list[int]) -> None:
        """Columns that are not listed, as they are the target, come last."""
        order = list(dict.fromkeys([*best_first, *range(len(self._labels))]))
        self.ranking_ = np.argsort(order) + 1

    def _tell_why_it_stopped(
        self, request: SelectionRequest, n_candidates: int, is_determined: bool
    ) -> None:
        n_selected = max(map(len, self.multiplets_.values()))
        has_failed = bool((self.path_["order"] > n_selected).any())
        is_expected = True
        if n_selected >= min(request.n_columns, len(self._labels)):
            is_all = n_selected == len(self._labels)
            reason = "X has no more features" if is_all else "that is the number asked for"
        elif n_selected == n_candidates:
            reason = "the rest of X is the target itself"
        elif has_failed:
            way_out = "Use more rows, or an exact n_features_to_select for the best guesses"
            if self.alpha is None:
                reason = f"the evidence for the best next step is too weak. {way_out}"
            else:
                reason = f"the best next step failed the test at alpha={self.alpha}. See path_"
        elif is_determined:
            reason, is_expected = "these determine y exactly", request.needs_evidence
        elif self.method_ == "polynomial":
            reason = "the other columns are constant, copies of selected ones, or the target"
            is_expected = request.needs_evidence
        else:  # the search has already warned if the rows were the limit
            reason = "too few columns vary, or the rows support no larger set"
        self.stop_reason_ = f"Selected {n_selected} feature(s): {reason}."
        if not is_expected:
            warn(f"{self.stop_reason_} For an exact number, set n_features_to_select.")
        elif not n_selected:
            warn(self.stop_reason_)

    def _statistic(self, sets: list[list[int]]) -> SampleStatistic:
        if isinstance(self._predictor, PolynomialPredictor | PredictorOfSeveral):
            return partial(
                self._predictor.refitted_information, bool(self.design_.method.bias_correction)
            )
        return super()._statistic(sets)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = self._is_polynomial
        tags.input_tags.sparse = True
        if self.output == "terms":
            tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
