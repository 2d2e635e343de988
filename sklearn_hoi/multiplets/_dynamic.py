"""Select the series whose pasts inform a target redundantly or synergistically."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._base import atomic
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    check_groups,
    check_lags,
    check_option,
    check_table,
    own_series,
    settle,
    shaped_like,
)
from sklearn_hoi.multiplets._lagged_output import LaggedOutput
from sklearn_hoi.multiplets._selector import MultipletSelector


@with_shared_parameters
class DynamicOInfoSelector(MultipletSelector):
    """Select time series by the dynamic O-information of Stramaglia et al. (2021).

    It finds the sets of series whose pasts tell the same thing about the target's next value
    (redundancy), or tell something only together (synergy), beyond the target's own past. A
    column that is the target's own series is never a candidate.

    Read more in the :ref:`user guide <multiplets>`.

    Parameters
    ----------
    order : int, default=3
        The largest multiplet size.
    {lags}
    mode : {"both", "redundancy", "synergy", "informative"}, default="both"
        Redundancy maximises the dynamic O-information, synergy minimises it, and ``"both"``
        keeps the union. ``"informative"`` maximises the joint transfer entropy.
    {search}
    output : {"columns", "lags"}, default="columns"
        What ``transform`` returns: the selected columns, or their pasts (``name_lag1``, ...)
        with the target's own if it is a column. A past value that is missing, or lies before
        the start, is replaced by the training mean (for categories, the most frequent one).
    {max_multiplets}
    {target_estimation}
    {n_neighbors}
    {remove}
    {alpha}
    {n_permutations}
    {correction}
    {n_jobs}
    {random_state}
    {verbose}

    Attributes
    ----------
    {multiplet_attributes}
    scores_ : ndarray of shape (n_features,)
        Each feature's own transfer entropy to the target, in bits.
    {selector_attributes}

    See Also
    --------
    SynergyRedundancySelector : For rows that are not time.

    Examples
    --------
    >>> from sklearn_hoi import DynamicOInfoSelector
    >>> from sklearn_hoi.datasets import make_planted_drivers
    >>> X, y = make_planted_drivers(random_state=0)
    >>> selector = DynamicOInfoSelector(order=4, alpha=0.01, random_state=0).fit(X, y)
    >>> sorted(selector.multiplets_["redundancy"])
    ['redundant_1', 'redundant_2', 'redundant_3']
    >>> selector.multiplets_["synergy"][:2]
    ('synergistic_1', 'synergistic_2')
    """

    # Wherever groups are routed, a past must not cross them.
    __metadata_request__transform: ClassVar = {"groups": True}

    def __init__(
        self,
        order: int = 3,
        *,
        lag: Any = 1,
        delay: int = 1,
        mode: str = "both",
        search: str = "greedy",
        beam_width: int = 10,
        n_starts: int = 100,
        output: str = "columns",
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
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.order = order
        self.lag = lag
        self.delay = delay
        self.mode = mode
        self.search = search
        self.beam_width = beam_width
        self.n_starts = n_starts
        self.output = output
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
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @atomic
    @with_shared_parameters
    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None
    ) -> "DynamicOInfoSelector":
        """Search for the multiplets.

        Parameters
        ----------
        {X}
        {y}
        {groups}

        Returns
        -------
        self
        """
        lags = check_lags(self.lag, self.delay)
        check_option("output", self.output, ("columns", "lags"))
        data = self._read(X, y, groups, as_quantities=True)
        table, target, *_ = data
        assert target is not None
        own = own_series(table, target, in_any_unit=True)
        # With delay=0, y may be a column moved up by one row, whose past then starts in its row.
        shifted = (self.delay == 0) & ~own & own_series(table, target, in_any_unit=True, ahead=1)
        study = settle(
            data,
            self._method(),
            lags=lags,
            columns=np.flatnonzero(~own & ~shifted),
            set_size=self.order,
            remove=self.remove,
            surrogate="auto",
            tested=self.alpha is not None,
        )
        self._search(study)

        delays = dict.fromkeys(np.flatnonzero(self._support).tolist(), lags.sources)
        for j in np.flatnonzero(own | shifted)[:1].tolist():
            delays[j] = lags.own if own[j] else lags.sources
        self._lagged_output = LaggedOutput(table, delays) if self.output == "lags" else None
        return self

    @with_shared_parameters
    def transform(self, X: ArrayLike, groups: ArrayLike | None = None) -> Any:
        """Keep the selected columns, or their pasts. No row depends on a later one.

        Parameters
        ----------
        {X}
        {groups}

        Returns
        -------
        array of shape (n_samples, n_outputs)
        """
        check_is_fitted(self)
        if self._lagged_output is None:
            return super().transform(X)
        table = check_table(X, estimator=self, reset=False)
        pasts = self._lagged_output.build(table, table.stretches(check_groups(groups, table)))
        return shaped_like(X, pasts, table.groups, self)

    @with_shared_parameters
    def fit_transform(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Any:
        """Fit, then transform, both within the same ``groups``.

        Parameters
        ----------
        {X}
        {y}
        {groups}

        Returns
        -------
        array of shape (n_samples, n_outputs)
        """
        return self.fit(X, y, groups).transform(X, groups)

    def inverse_transform(self, X: ArrayLike) -> Any:
        """Put zeros in place of the columns that were left out; for ``output="columns"`` only."""
        check_is_fitted(self)
        if self._lagged_output is not None:
            raise ValueError('Lagged output cannot be inverted. Use output="columns".')
        return super().inverse_transform(X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """The names of the columns that ``transform`` returns."""
        selected = super().get_feature_names_out(input_features)  # it checks input_features
        if self._lagged_output is None:
            return selected
        if input_features is None:
            unnamed = [f"x{column}" for column in range(self.n_features_in_)]
            input_features = getattr(self, "feature_names_in_", unnamed)
        return self._lagged_output.names(np.asarray(input_features))

    @with_shared_parameters
    def score(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> float:
        """Held-out information about ``y`` in its own past and those of the selected features.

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
        """Bootstrap the value of each multiplet found, by blocks of time or by whole trials.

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
