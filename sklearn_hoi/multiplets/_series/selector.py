"""Select the series whose pasts inform a target redundantly or synergistically."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._base import atomic
from sklearn_hoi._core.arrays import Booleans, Integers
from sklearn_hoi._core.embedding import Lags, Samples
from sklearn_hoi._core.search.modes import OBJECTIVES
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._lagged.output import LaggedOutput
from sklearn_hoi._lagged.scoring import pasts_tell_more
from sklearn_hoi._lagged.transformer import OUTPUTS, LaggedSelector
from sklearn_hoi._validation import (
    Analysis,
    Data,
    PreparedData,
    check_integer,
    check_lags,
    check_option,
    check_search_size,
    held_out_samples,
    own_series,
    settle,
    warn,
    with_design,
)
from sklearn_hoi._validation.design.findings import warn_of_cycles_among_delays
from sklearn_hoi._validation.reading.panel import locate_units, read_panel, without_short_units
from sklearn_hoi._validation.reading.time_index import check_calendar
from sklearn_hoi.multiplets._selector import MultipletSelector
from sklearn_hoi.multiplets._series.delay_significance import DelayTest
from sklearn_hoi.multiplets._series.delays import (
    Delays,
    at_delays,
    choose_delays,
    default_max_lag,
    own_delays_needed,
)
from sklearn_hoi.multiplets._series.volatility import warn_of_shared_volatility
from sklearn_hoi.multiplets._series.window import Window


@with_shared_parameters
class DynamicOInfoSelector(LaggedSelector, MultipletSelector):
    r"""Select time series by the dynamic O-information of Stramaglia et al. (2021).

    For a set :math:`X` of :math:`k` series and a target :math:`Y`, the dynamic O-information is

    .. math:: d\Omega = (1 - k)\, \mathrm{TE}(X \to Y) + \sum_j \mathrm{TE}(X_{-j} \to Y),

    where :math:`X_{-j}` is the set without series :math:`j`. The transfer entropy
    :math:`\mathrm{TE}` is the information that the past of a set gives about the target's next
    value, beyond the target's own past. :math:`d\Omega` is positive if the series carry the same
    information (redundancy), and negative if they are informative only together (synergy).

    The selector searches for the sets, called multiplets, with the most extreme values. A column
    that is the target's own series is never a candidate.

    Read more in the user guide, on :ref:`multiplets <multiplets>` and on
    :ref:`forecasting <forecasting>`.

    Parameters
    ----------
    order : int, default=3
        The largest multiplet size.
    lag : int, list of int or "auto", default=1
        The past of a series. An integer is the number of past values, and a list gives their delays
        in rows. ``"auto"`` selects the delays of each source and of the target, up to ``max_lag``.
    delay : int, default=1
        The delay, in rows, from the most recent past value of a source to the target. Use 0 if
        ``y`` is already shifted. It does not affect the target's own past.
    horizon : int, default=1
        How many rows ahead to forecast. Only values at least this old are used, those of the target
        included. A shorter delay listed in ``lag`` is replaced by ``horizon``.
    max_lag : int, optional
        The longest delay that ``lag="auto"`` tries. By default it tries 12 (n_samples / 100)^¼
        delays (Schwert's rule), but no more than a quarter of the length of one series.
    own_series : "auto", str, int or None, default="auto"
        The column that holds the target's own series, by name or position. ``"auto"`` recognises it
        even after rescaling, a monotone transformation or imputation. None means that there is no
        such column.
    group_by : str or int, optional
        For panel data, the column or index level that identifies each unit. It is not used as a
        feature, and the units' rows may be interleaved. Unlike ``groups``, it travels with ``X`` to
        ``predict`` and to scorers.
    mode : {"both", "redundancy", "synergy", "informative"}, default="both"
        Redundancy maximises the dynamic O-information, synergy minimises it, and ``"both"``
        keeps the union. ``"informative"`` maximises the joint transfer entropy.
    {search}
    output : {"columns", "lags"}, default="columns"
        What ``transform`` returns: the selected columns, or their lagged values (``name_lag1``,
        ...), with those of the target if it is a column. A model later in a Pipeline needs
        ``"lags"``. If the index of the new rows continues that of the training data, the last
        training rows supply their past. Any other missing past value is replaced by the training
        mean, or by the most frequent category.
    {max_multiplets}
    {target_estimation}
    {n_neighbors}
    {remove}
    {alpha}
    {n_permutations}
    {surrogate}
    {correction}
    {n_jobs}
    {random_state}
    {verbose}

    Attributes
    ----------
    {multiplet_attributes}
    lags_ : dict
        The delays, in rows, of each selected feature and of the target's own column.
    own_series_ : str, int or None
        The column that was taken for the target's own series.
    scores_ : ndarray of shape (n_features,)
        Each feature's own transfer entropy to the target, in bits.
    {selector_attributes}

    See Also
    --------
    LagForecaster : A complete forecaster built on this selector.
    SynergyRedundancySelector : For rows that are not time.

    Notes
    -----
    Synergy is not interaction. Independent drivers that merely add up are synergistic too, as
    each clears the noise that hides the other.

    References
    ----------
    Stramaglia et al. (2021), Frontiers in Physiology 11, 595736.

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

    def __init__(
        self,
        order: int = 3,
        *,
        lag: Any = 1,
        delay: int = 1,
        horizon: int = 1,
        max_lag: int | None = None,
        own_series: Any = "auto",
        group_by: Any = None,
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
        bias_correction: bool | str = True,
        remove: Any = "auto",
        alpha: float | None = None,
        n_permutations: int = 199,
        surrogate: Any = "auto",
        correction: str = "max",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.order = order
        self.lag = lag
        self.delay = delay
        self.horizon = horizon
        self.max_lag = max_lag
        self.own_series = own_series
        self.group_by = group_by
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
        self.surrogate = surrogate
        self.correction = correction
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @atomic
    @with_shared_parameters
    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None
    ) -> DynamicOInfoSelector:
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
        check_option("output", self.output, OUTPUTS)
        self._unit_source = locate_units(X, self.group_by)
        panel = read_panel(X, groups, self._unit_source)
        data = self._read(panel.X, y, panel.groups, as_continuous=True)
        table = data.table
        lags = lags_to_try(
            data, self.lag, self.max_lag, self.delay, self.horizon, self.group_by is not None
        )
        calendar = check_calendar(panel.stamps, data.grouping.subject)
        own, shifted = self._own_columns(data)
        columns = np.setdiff1d(data.sources, np.flatnonzero(own | shifted))
        columns = columns[columns != panel.unit_column]
        if self.group_by is not None:
            data = without_short_units(data, lags.reach)
        prepared = self._settle(data, lags, columns)

        self._source_delays: Delays | None = None
        if isinstance(self.lag, str):
            needed = self._search_with_delays(prepared, data)
            # A shifted column holds each value of y a row later.
            lags = Lags(tuple(sorted({max(d - 1, lags.sources[0]) for d in needed})), needed)
        else:
            self._search(prepared)

        found: Delays = self._source_delays or {}
        delays = {j: found.get(j, lags.sources) for j in np.flatnonzero(self._support).tolist()}
        is_lagged = self.output == "lags"
        self._pasts_tell_more = not is_lagged and pasts_tell_more(
            prepared._replace(design=self.design_), delays
        )
        self.own_series_ = None
        for j in np.flatnonzero(own | shifted)[:1].tolist():
            self.own_series_, delays[j] = table.labels[j], lags.own if own[j] else lags.sources
        self.lags_ = {table.labels[j]: delays[j] for j in sorted(delays)}
        with_design(self.path_, self.design_)
        self._lagged_output = LaggedOutput(table, delays, panel, calendar) if is_lagged else None
        return self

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
        intervals = self._intervals(samples, confidence_level, n_resamples, block_length)
        return with_design(intervals, self.design_)

    def _own_columns(self, data: Data) -> tuple[Booleans, Booleans]:
        """Which columns are the target in its own row, and which hold it a row later.

        With ``delay=0``, y may be a column that was shifted up by one row.
        """
        table, target, groups = data.table, data.target, data.grouping.subject
        assert target is not None
        is_auto = isinstance(self.own_series, str) and self.own_series == "auto"
        own, shifted = np.zeros((2, len(table.labels)), dtype=bool)
        if is_auto:
            own = own_series(table, target, in_any_unit=True, groups=groups)
        elif self.own_series is not None:
            own[table.locate([self.own_series], "own_series")] = True
        if self.delay == 0 and self.own_series is not None:
            shifted = own_series(table, target, in_any_unit=True, ahead=1, groups=groups)
            shifted &= ~own if is_auto else own
        return own & ~shifted, shifted

    def _settle(self, data: Data, lags: Lags, columns: Integers) -> PreparedData:
        analysis = Analysis(
            self._method(),
            lags,
            columns,
            set_size=self.order,
            remove=self.remove,
            surrogate=self.surrogate,
            tested=self.alpha is not None,
            # What all units of a panel share, such as the weather, is no artefact: it forecasts.
            keeps_evoked=self.group_by is not None,
            newest_only=isinstance(self.lag, str),
        )
        prepared = settle(data, analysis)
        if self.alpha is not None and not isinstance(self.lag, str):
            warn_of_shared_volatility(prepared.samples, lags)
        return prepared

    def _search_with_delays(self, prepared: PreparedData, data: Data) -> tuple[int, ...]:
        """Search each source at its own delays. Returns those that the target's past needs."""
        objective, (design, cleaned, newest) = OBJECTIVES[self.mode], prepared
        n_values = len(newest.columns) * len(design.lags.sources)
        check_search_size(n_values, range(2, 3), self.max_multiplets)
        assert cleaned.target is not None
        window = Window(newest, cleaned.target.values[:, 0], cleaned.grouping.segment, design.lags)
        if self.alpha is not None:
            warn_of_shared_volatility(window.samples, design.lags)
            warn_of_cycles_among_delays(cleaned, window.samples)
        choice = choose_delays(window, design.method, self.order * len(objective.modes))
        in_use = sorted(set().union(*choice.sources.values())) or design.lags.sources[:1]
        design = replace(design, lags=Lags(tuple(in_use), choice.own))
        samples = held_out_samples(design, data, newest.columns)
        samples = at_delays(samples, design.lags, choice.sources)

        test = None
        if self.alpha is not None and n_values:
            tried = prepared._replace(samples=choice.candidates)
            test = DelayTest(
                self._test(tried, math.comb(n_values, min(self.order, n_values, 2))),
                design.method.encode(choice.candidates),
                objective.measure,
                [choice.variables[i] for i in np.flatnonzero(samples.varying())],
            )
        self._search(PreparedData(design, cleaned, samples), test)
        self._source_delays = choice.sources
        selected = samples.keep_sources(self._support[samples.columns])
        return own_delays_needed(selected, choice.own, design.method)

    def _new_samples(self, X: Any, y: Any, groups: Any) -> Samples:
        check_is_fitted(self)
        panel = read_panel(X, groups, self._unit_source)
        samples = super()._new_samples(panel.X, y, panel.groups)
        if self._source_delays is None:
            return samples
        return at_delays(samples, self.design_.lags, self._source_delays)


def lags_to_try(
    data: Data, lag: Any, max_lag: int | None, delay: int, horizon: int, is_panel: bool
) -> Lags:
    """The delays that ``lag`` names, or for ``"auto"`` all the candidates."""
    if max_lag is not None:
        check_integer("max_lag", max_lag, 1)
    newest = check_lags(1, delay, horizon)
    if delay == 0 and horizon > 1:
        warn(
            f"delay=0 has no effect with horizon={horizon}: every column is read at least "
            f"{horizon} rows back. For columns that are known in advance, use "
            "LagForecaster(known_future=...)."
        )
    if not isinstance(lag, str):
        return check_lags(lag, delay, horizon)
    if lag != "auto":
        raise ValueError(f'lag must be an integer, a list of them or "auto"; got {lag!r}.')
    if max_lag is None:
        n_rows = len(data.table.values)
        lengths = [n_rows] if data.grouping.trial is None else np.bincount(data.grouping.trial)
        length = np.median(lengths) if is_panel else np.min(lengths)
        return check_lags(default_max_lag(n_rows, int(length) - newest.reach), delay, horizon)
    if max_lag < newest.reach:
        raise ValueError(
            f"max_lag={max_lag} leaves no delay to try, as with horizon={horizon} and "
            f"delay={delay} they start at {newest.reach}. Raise max_lag."
        )
    longest = check_lags(max_lag + 1, delay, horizon)
    return Lags(*(tuple(d for d in past if d <= max_lag) for past in longest))
