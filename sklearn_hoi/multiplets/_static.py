"""Select the features that inform a target, also those that do so only together."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklearn_hoi._base import atomic
from sklearn_hoi._core.regression.basis import Basis
from sklearn_hoi._core.regression.forward import State
from sklearn_hoi._core.regression.model import Model
from sklearn_hoi._core.significance.intervals import SampleStatistic
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Study,
    check_integer,
    check_search_size,
    own_series,
    settle,
)
from sklearn_hoi.multiplets._informative import (
    PolynomialPredictor,
    TermTest,
    grow_path,
    n_candidates,
    own_information,
)
from sklearn_hoi.multiplets._selector import MultipletSelector


@with_shared_parameters
class SynergyRedundancySelector(MultipletSelector):
    """Select features by what they tell about the target together.

    By default it looks for the most informative set. It finds features that matter only jointly
    (XOR, epistasis, suppressors), and keeps one of several copies. Columns may be continuous,
    discrete or categorical, and may have missing values. A column equal to ``y`` is never a
    candidate.

    Read more in the :ref:`user guide <selection>`.

    Parameters
    ----------
    order : int, default=10
        The largest number of features in a multiplet.
    mode : {"informative", "redundancy", "synergy", "both"}, default="informative"
        ``"informative"`` maximises the joint information, as a predictive model needs.
        Redundancy maximises the O-information gradient, synergy minimises it, and ``"both"``
        keeps the union.
    {search}
    max_interaction : {1, 2, 3}, default=3
        How many features one term of the polynomial method may combine.
    {max_multiplets}
    method : {"auto", "copula", "gaussian", "binned", "discrete"}, default="auto"
        See :ref:`estimation`. In the informative mode ``"auto"`` is the polynomial method, which
        has its own search and ignores ``search``, ``beam_width`` and ``ties``. In the others it
        is discrete if every variable is categorical or has at most ``n_bins`` values, and else
        copula.
    target_type : {"auto", "categorical", "continuous"}, default="auto"
        ``"auto"`` takes text, booleans, categories and up to 32 distinct whole numbers as class
        labels.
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
    {selector_attributes}

    See Also
    --------
    DynamicOInfoSelector : For the pasts of time series.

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
        bias_correction: bool = True,
        remove: Any = "auto",
        alpha: float | None = None,
        n_permutations: int = 199,
        correction: str = "max",
        surrogate: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.order = order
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
        self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None
    ) -> "SynergyRedundancySelector":
        """Search for the features.

        Parameters
        ----------
        {X}
        {y}
        {groups}

        Returns
        -------
        self
        """
        check_integer("max_interaction", self.max_interaction, 1)
        if self.max_interaction > 3:
            raise ValueError(f"max_interaction must be 1, 2 or 3; got {self.max_interaction}.")
        data = self._read(X, y, groups, as_quantities=False)
        assert data.target is not None
        polynomial = self.mode == "informative" and self.method == "auto"
        study = settle(
            data,
            replace(self._method(), name="polynomial") if polynomial else self._method(),
            columns=np.flatnonzero(~own_series(data.table, data.target)),
            set_size=self.order,
            remove=self.remove,
            surrogate=self.surrogate,
            tested=self.alpha is not None,
            keep_missing_sources=polynomial,
        )
        if polynomial:
            self._select_terms(study)
        else:
            self._search(study)
        return self

    @with_shared_parameters
    def score(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> float:
        """Held-out information about ``y`` in the selected features.

        Parameters
        ----------
        {X}
        {y}
        {groups}

        Returns
        -------
        {held_out_information}
        """
        samples = self._new_samples(X, y, groups)
        return self._predictor.held_out_information(samples)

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
        samples = self._new_samples(X, y, groups)
        return self._intervals(samples, confidence_level, n_resamples, block_length)

    def _select_terms(self, study: Study) -> None:
        samples = study.samples
        if self.max_interaction > 1:
            check_search_size(len(samples.columns), range(2, 3), "greedy", self.max_multiplets)
        basis, model = Basis.fit(samples, self.n_bins), Model.empty(samples.target)
        start, test = State.start(basis, model, self.order, self.max_interaction), None
        if self.alpha is not None and basis.stacks:
            test = TermTest(self._test(study, n_candidates(start)), self.alpha)
        path, final = grow_path(start, self.bias_correction, test)

        own_pvalues = None if test is None else test.own_pvalues(start)
        self._store(
            study,
            samples.columns,
            [path],
            own_information(start, self.bias_correction),
            own_pvalues,
        )
        self._predictor = PolynomialPredictor(
            samples.keep_sources(self._support[samples.columns]), final
        )

    def _statistic(self, sets: list[list[int]]) -> SampleStatistic:
        if isinstance(self._predictor, PolynomialPredictor):
            return partial(
                self._predictor.refitted_information, self.design_.method.bias_correction
            )
        return super()._statistic(sets)
