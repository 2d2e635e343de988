"""Forecast a series from its own past and from the pasts of the series that drive it."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin, clone, is_classifier
from sklearn.metrics import r2_score
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, column_or_1d

from sklearn_hoi._base import Estimator, atomic
from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.embedding import Lags, past_rows
from sklearn_hoi._core.grouping import positions_in_groups
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._lagged.output import LaggedOutput, series_of
from sklearn_hoi._validation import (
    Data,
    Table,
    check_data,
    check_integer,
    check_shared_arguments,
    check_table,
    check_target,
    listing,
    own_series,
    warn,
    warn_of,
)
from sklearn_hoi._validation.design.findings import index_findings, outlier_findings
from sklearn_hoi._validation.reading.frames import frame_or_array
from sklearn_hoi._validation.reading.panel import Panel, locate_units, read_panel
from sklearn_hoi._validation.reading.time_index import (
    Calendar,
    are_row_numbers,
    check_calendar,
    kind_of,
)
from sklearn_hoi.multiplets._series.blend import (
    Blend,
    TrainingRows,
    fit_blend,
    predict_blend,
    terms_of,
)
from sklearn_hoi.multiplets._series.forecast_warnings import (
    warn_of_dropped_rows,
    warn_of_extrapolation,
    warn_of_harmed_units,
)
from sklearn_hoi.multiplets._series.future import (
    after_a_gap,
    check_continuation,
    find_ends,
    future_index,
    holds_time,
    units_of,
)
from sklearn_hoi.multiplets._series.selector import DynamicOInfoSelector, lags_to_try

FILLED = "The training mean replaces each unknown value, which makes these forecasts less accurate."


@with_shared_parameters
class LagForecaster(RegressorMixin, Estimator):
    """Forecast a time series from its own past and the pasts of the series that inform it.

    It fits two copies of a regressor. One sees the target's own past. The other also sees the
    series and delays that :class:`DynamicOInfoSelector` finds informative. The forecast is
    ``own + weight * (selected - own)``. The weight comes from time-ordered validation, so a
    selection that does not help costs little. Training uses only rows with a full past.

    Keep the target among the columns of ``X``, since its own past is taken from there.

    Read more in the :ref:`user guide <forecasting>`.

    Parameters
    ----------
    estimator : regressor, optional
        Any scikit-learn regressor. The default is ridge regression on standardised features, with
        the penalty tuned on time-ordered folds.
    order : int, default=3
        How many series to select, besides the target's own.
    lag : int, list of int or "auto", default="auto"
        The past of a series. An integer is the number of past values, and a list gives their delays
        in rows. ``"auto"`` selects the delays of each series, up to ``max_lag``.
    max_lag : int, optional
        The longest delay that ``lag="auto"`` tries. By default it tries 12 (n_samples / 100)^¼
        delays (Schwert's rule), but no more than a quarter of the length of one series.
    horizon : int, default=1
        How many rows ahead to forecast. Each step h from 1 to ``horizon`` has its own models, which
        use only values at least h rows old (direct multi-step forecasting).
    known_future : list of str or int, optional
        The columns that are known in advance, such as holidays or planned prices. Both models use
        their values at the time being forecast.
    group_by : str or int, optional
        For panel data, the column or index level that identifies each unit, such as a shop. All
        units share the models, and each has its own past.
    method : str, default="gaussian"
        How the selection estimates information; see :ref:`estimation`. The default finds linear
        links. With a nonlinear ``estimator``, ``"binned"`` also finds products and thresholds.
    {n_jobs}
    random_state : int or RandomState, optional
        If given, it seeds ``estimator``. Nothing else is random.

    Attributes
    ----------
    lags_ : dict
        The selected delays of each column, in rows, for the forecast ``horizon`` rows ahead. Of the
        target itself, both models read every delay tried, and not only those listed.
    weight_ : float
        The weight of the selected series at that step, from 0 (the own past alone) to 1.
    own_series_ : str, int or None
        The column that was taken for the target's own series. If there is none, the mean of ``y``
        and the ``known_future`` columns take the place of the own past.
    design_ : Design
        The choices that the selection made about the data. Print it for the reasons.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they had any.

    See Also
    --------
    DynamicOInfoSelector : The selection alone, with a significance test.

    Notes
    -----
    A column of categories enters as one indicator for each category, and each of these counts as a
    series for ``order``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sklearn_hoi import LagForecaster
    >>> noise = np.random.default_rng(0).normal(size=(365, 3))
    >>> X = pd.DataFrame(noise, pd.date_range("2023", periods=365), ["ads", "rain", "sales"])
    >>> X["sales"] += 2 * X["ads"].shift(7, fill_value=0)
    >>> model = LagForecaster(order=1, horizon=2).fit(X, "sales")
    >>> model.lags_
    {'ads': (7,), 'sales': (2,)}
    >>> model.forecast().index.strftime("%Y-%m-%d").tolist()
    ['2024-01-01', '2024-01-02']
    """

    __metadata_request__predict: ClassVar = {"groups": True}
    __metadata_request__score: ClassVar = {"groups": True}

    def __init__(
        self,
        estimator: Any = None,
        *,
        order: int = 3,
        lag: Any = "auto",
        max_lag: int | None = None,
        horizon: int = 1,
        known_future: Any = None,
        group_by: Any = None,
        method: str = "gaussian",
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.order = order
        self.lag = lag
        self.max_lag = max_lag
        self.horizon = horizon
        self.known_future = known_future
        self.group_by = group_by
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state

    @atomic
    @with_shared_parameters
    def fit(self, X: ArrayLike, y: Any, groups: ArrayLike | None = None) -> LagForecaster:
        """Select the series and fit the models, for each step up to the horizon.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series, with a row for each time, oldest first.
        y : str or array-like of shape (n_samples,)
            The name of the column to forecast, or its values. Do not shift them.
        {groups}

        Returns
        -------
        self
        """
        check_shared_arguments({n: getattr(self, n) for n in ("horizon", "method", "n_jobs")})
        check_integer("order", self.order, 1)
        estimator = self._seeded_estimator()
        self._unit_source = locate_units(X, self.group_by)
        panel = read_panel(X, groups, self._unit_source)
        data = check_data(
            panel.X, _as_1d(y), panel.groups, estimator=self, needs_y=True, as_continuous=True
        )
        target = _numeric_target(data.target)
        warn_of(index_findings(data))
        calendar = check_calendar(panel.stamps, data.grouping.subject)
        own = self._store_columns(data, panel)
        table, series = self._encoded(data.table), series_of(data.table, panel)
        is_known = np.isin(self._origins, self._known)
        warn_of(outlier_findings(data, np.unique(self._origins[~is_known])))
        by_time = _order_in_time(panel, series, calendar)
        rows = TrainingRows(
            table.values[by_time],
            target[by_time],
            series[by_time],
            own=None if own is None else int(np.searchsorted(self._origins, own)),
            known=np.flatnonzero(is_known).tolist(),
        )

        # The longest step comes first, so that its errors do.
        tasks = [(rows, *self._candidates(data, s), estimator) for s in range(self.horizon, 0, -1)]
        with warnings.catch_warnings():  # tasks in threads may not restore the filters they set
            fitted = list(run_tasks(fit_blend, tasks, len(tasks), n_jobs=self.n_jobs))
        blends, designs, validations = zip(*fitted, strict=True)
        self._blends: list[Blend] = list(blends[::-1])
        self._store_results(designs[0], data.table)
        warn_of_dropped_rows(rows, blends[0], table)
        if self.group_by is not None:
            units = np.asarray(units_of(panel, len(series)))[by_time]
            warn_of_harmed_units(validations[0], self.weight_, units)

        self._lagged_output = LaggedOutput(table, _by_column(terms_of(blends[0])), panel, calendar)
        self._ends, last_rows = find_ends(panel, len(series), calendar)
        self._has_one_end = self.group_by is not None or data.grouping.n_trials == 1
        self._group_by, self._means = self.group_by, pd.DataFrame(table.values).mean().to_numpy()
        self._ranges = np.array([np.fmin.reduce(table.values), np.fmax.reduce(table.values)])
        reach = max((delay for blend in blends for _, delay in terms_of(blend)), default=0)
        latest = past_rows(len(series), range(reach - 1, -1, -1), series)[:, last_rows].T
        self._latest = np.where(latest[..., None] < 0, np.nan, table.values[latest])
        return self

    @with_shared_parameters
    def predict(self, X: ArrayLike, groups: ArrayLike | None = None) -> Floats:
        """For each row, the forecast that could have been made ``horizon`` rows earlier.

        If the index of ``X`` continues that of the training data, the last training rows supply the
        past. Otherwise the first rows of a series have no past, and the training mean replaces it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series, with the columns of the fit.
        {groups}

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        return self._predict(*self._read(X, groups))

    @with_shared_parameters
    def score(
        self,
        X: ArrayLike,
        y: Any,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> float:
        """The R² of :meth:`predict`, over the rows in which ``y`` is not missing.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The series, with the columns of the fit.
        y : str or array-like of shape (n_samples,)
            The name of the target's column, or its values.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row.
        {groups}

        Returns
        -------
        float
        """
        check_is_fitted(self)
        panel, table = self._read(X, groups)
        target = _numeric_target(check_target(y, table, as_continuous=True, allow_constant=True))
        present = ~np.isnan(target)
        weights = None if sample_weight is None else np.asarray(sample_weight)[present]
        predicted = self._predict(panel, table)
        return float(r2_score(target[present], predicted[present], sample_weight=weights))

    def forecast(self, X_future: Any = None) -> pd.Series:
        """Forecast the rows that follow the training data, each with the models of its own step.

        Parameters
        ----------
        X_future : DataFrame or array-like, optional
            The ``known_future`` columns in the next 1 to ``horizon`` rows, with the unit of each
            row in a panel. Other columns are not read. Without ``known_future`` it may be left
            out, which gives all ``horizon`` rows of every unit.

        Returns
        -------
        Series
            With the index of ``X_future``, or else one that continues the training index. If the
            times cannot be inferred, the steps are numbered from 1.
        """
        check_is_fitted(self)
        horizon, (n_units, reach, n_columns) = len(self._blends), self._latest.shape
        if not self._has_one_end:
            raise ValueError(
                "The fit had several groups or trials, so there is no one series to continue. Put "
                "their labels in a column and fit with group_by, or use predict."
            )
        future, index = np.full((n_units, horizon, n_columns), np.nan), None
        if X_future is None and not self._known:
            steps, units = np.divmod(np.arange(horizon * n_units), n_units)
            if self._group_by is not None and self._ends["names"][0] == self._group_by:
                units, steps = np.divmod(np.arange(horizon * n_units), horizon)
        else:
            values, units, steps, index = self._read_future(X_future)
            future[units, steps] = values

        timeline = np.concatenate([self._latest, future], axis=1)
        forecast, is_filled = np.empty(len(units)), np.zeros(len(units), dtype=bool)
        for step in np.unique(steps):
            rows, blend = steps == step, self._blends[step]
            columns, delays = np.array(terms_of(blend), dtype=np.intp).reshape(-1, 2).T
            features = timeline[units[rows, None], reach + step - delays, columns]
            forecast[rows], is_filled[rows] = self._from_features(blend, features)
        if is_filled.any():
            which = listing(self._ends["units"][np.unique(units[is_filled])].tolist())
            whose = "" if self._group_by is None else f" of the unit(s) {which}"
            warn(
                f"The last {reach} training rows{whose} have missing values, or there are fewer. "
                f"{FILLED} Impute the values, or end the training data at the last complete row."
            )
        if index is None:
            index = future_index(self._ends, units, steps + 1, self._group_by)
        result = pd.Series(forecast, index, name=self.own_series_)
        result.attrs["design"] = self.design_
        return result

    def _seeded_estimator(self) -> Any:
        if self.estimator is None:
            return None
        if not hasattr(self.estimator, "predict") or is_classifier(self.estimator):
            raise ValueError(f"estimator must be a regressor; got {self.estimator!r}.")
        estimator = clone(self.estimator)
        if self.random_state is None:
            return estimator
        seed = check_random_state(self.random_state).randint(2**31 - 1)
        names = [name for name in estimator.get_params() if name.endswith("random_state")]
        return estimator.set_params(**dict.fromkeys(names, seed))

    def _store_columns(self, data: Data, panel: Panel) -> int | None:
        """Record the part that each column plays. Returns the target's own."""
        table, target, grouping, _ = data
        assert target is not None
        copies = own_series(table, target, in_any_unit=True, groups=grouping.subject)
        own = target.column_of_x
        if own is None and copies.any():
            own = int(copies.argmax())
        has_known = self.known_future is not None and np.size(self.known_future) > 0
        known = table.locate(self.known_future, "known_future") if has_known else []
        if refused := [j for j in known if copies[j] or j in (own, panel.unit_column)]:
            raise ValueError(
                f"known_future names {table.describe(refused)}, which holds the target or the "
                "unit. List only other columns, whose values are known in advance."
            )
        self._labels, self._categories = table.labels, table.categories
        self._known = list(dict.fromkeys(known))
        self.own_series_ = None if own is None else table.labels[own]
        # For each encoded column, its column of X and the category that it indicates, if any.
        encoded = [
            (j, code)
            for j in range(len(table.labels))
            for code in (range(len(table.categories[j])) if j in table.categories else [-1])
            if j == own or not (copies[j] or j == panel.unit_column)
        ]
        self._origins, self._codes = np.array(encoded, dtype=np.intp).reshape(-1, 2).T
        return own

    def _encoded(self, table: Table) -> Table:
        """Numbers only: an indicator for each category of the fit, and no column for the unit."""
        values = table.recoded(self._categories).values[:, self._origins]
        is_label = (self._codes >= 0) & ~np.isnan(values)
        if (unseen := (is_label & (values < 0)).any(axis=0)).any():
            where = table.describe(np.unique(self._origins[unseen]))
            warn(f"The fit never saw some labels in {where}, so they count as no known category.")
        return replace(
            table,
            values=np.where(is_label, values == self._codes, values),
            labels=list(table.names(self._origins)),
            categorical=np.zeros(len(self._origins), dtype=bool),
            categories={},
        )

    def _candidates(self, data: Data, step: int) -> tuple[tuple[int, ...], DynamicOInfoSelector]:
        """The delays of the target's own past at this step, and the search among the others."""
        lags = lags_to_try(data, self.lag, self.max_lag, 1, step, self.group_by is not None)
        selector = DynamicOInfoSelector(
            self.order,
            lag=self.lag,
            horizon=step,
            max_lag=lags.reach,
            mode="informative",
            output="lags",
            method=self.method,
        )
        return lags.own, selector

    def _store_results(self, design: Any, table: Table) -> None:
        own, picked = self._blends[-1]["own"], self._blends[-1]["picked"]
        by_column = _by_column([(self._origins[j], delay) for j, delay in picked])
        self.lags_ = {table.labels[j]: delays for j, delays in by_column.items()}
        self.weight_ = self._blends[-1]["weight"]
        sources = {d for name, ds in self.lags_.items() if name != self.own_series_ for d in ds}
        lags = Lags(tuple(sorted(sources)), tuple(delay for _, delay in own["terms"] if delay))
        self.design_ = replace(design, lags=lags, sampling_rate=table.sampling_rate)

    def _read(self, X: Any, groups: Any = None) -> tuple[Panel, Table]:
        panel = read_panel(X, groups, self._unit_source)
        return panel, check_table(panel.X, estimator=self, reset=False)

    def _predict(self, panel: Panel, table: Table) -> Floats:
        pasts = self._lagged_output.pasts(self._encoded(table), panel)
        features = np.column_stack([np.empty((len(table.values), 0)), *pasts.values()])
        predicted, is_filled = self._from_features(self._blends[-1], features)
        if is_filled.any():
            self._warn_of_unknown_pasts(is_filled, panel, table)
        return predicted

    def _from_features(self, blend: Blend, features: Floats) -> tuple[Floats, Booleans]:
        """The forecasts, and which of them rest on a mean in place of an unknown value."""
        columns = np.array([j for j, _ in terms_of(blend)], dtype=np.intp)
        names = [self._labels[j] for j in self._origins[columns]]
        warn_of_extrapolation(features, self._ranges[:, columns], names)
        means, unknown = self._means[columns], np.isnan(features)
        return predict_blend(blend, np.where(unknown, means, features)), unknown.sum(axis=1) > 0

    def _warn_of_unknown_pasts(self, is_filled: Booleans, panel: Panel, table: Table) -> None:
        """Silent only for the first rows of a series that may start where the training data did."""
        series, reach = series_of(table, panel), self._lagged_output.reach
        first = np.unique(series, return_index=True)[1]
        labels = units_of(panel, len(series))[first]
        units = self._ends["units"].get_indexer(labels)
        stamps = None if panel.stamps is None else panel.stamps[first]
        stamps = stamps if holds_time(panel.stamps) else None
        is_later, is_not_next = after_a_gap(self._ends, stamps, units)
        starts_anew = is_filled[first] & (is_not_next | ~is_later | (units < 0))
        is_start = starts_anew[series] & (positions_in_groups(series) < reach)
        if table.excluded is not None:
            is_start |= table.excluded
        way_out = f"{FILLED} Put the {reach} earlier rows first."

        if (unseen := starts_anew & (units < 0)).any():
            warn(
                f"The fit has not seen the unit(s) {listing(labels[unseen].tolist())}, so their "
                f"first {reach} row(s) have no full past. {way_out}"
            )
        if (late := np.flatnonzero(starts_anew & is_later & (units >= 0))).size:
            end, start = np.asarray(self._ends["stamps"], object), np.asarray(stamps, object)
            warn(
                f"There is a gap between the training data, which end at {end[units[late[0]]]}, "
                f"and X, which starts at {start[late[0]]}. So its first {reach} row(s) have no "
                f"full past. {way_out}"
            )
        elif is_start.all() and not unseen.any():
            warn(
                f"None of these {len(series)} row(s) has a full past. {way_out} The last training "
                "rows serve as the past only of a pandas frame whose index continues theirs."
            )
        if n_rows := np.count_nonzero(is_filled & ~is_start):
            used = np.unique(self._origins[list(self._lagged_output.delays)])
            missing = used[np.isnan(table.values[:, used]).any(axis=0)]
            where = table.describe(missing) if missing.size else "the last training rows"
            warn(
                f"The forecasts of {n_rows} row(s) need values that are missing in {where}. "
                f"{FILLED} Impute them, or to forecast further ahead, fit with a larger horizon."
            )

    def _read_future(self, X_future: Any) -> tuple[Floats, Integers, Integers, pd.Index | None]:
        """The encoded rows, the unit and the step (from 0) of each, and their index if dated."""
        frame = self._with_all_columns(X_future)
        has_names = hasattr(self, "feature_names_in_")
        panel = read_panel(frame, None, self._unit_source)
        table = check_table(panel.X, estimator=self if has_names else None, reset=False)
        missing = [j for j in self._known if np.isnan(table.values[:, j]).any()]
        if missing:
            raise ValueError(
                f"X_future has missing values in {listing(table.names(missing))}. A known_future "
                "column needs a value in every row to forecast."
            )
        labels = units_of(panel, len(frame))
        units = self._ends["units"].get_indexer(labels)
        if (units < 0).any():
            raise ValueError(
                f"The fit has not seen the unit(s) {listing(pd.unique(labels[units < 0]).tolist())}"
                ", so there is no past to forecast from. Fit again with their rows, or pass these "
                "to predict."
            )
        steps, horizon = positions_in_groups(units), len(self._blends)
        if steps.max() >= horizon:
            raise ValueError(
                f"X_future has {steps.max() + 1} rows for one series, but the fit had "
                f"horizon={horizon}. Give at most that many, or fit with a larger horizon."
            )
        check_continuation(self._ends, panel.stamps, units)
        is_indexed = holds_time(panel.stamps) or frame.index.nlevels > 1
        return self._encoded(table).values, units, steps, frame.index if is_indexed else None

    def _with_all_columns(self, X_future: Any) -> pd.DataFrame:
        """The columns of the fit, all empty but for those that ``forecast`` reads."""
        unit = None if self._unit_source is None else self._unit_source.column
        needed: list[Hashable] = [self._labels[j] for j in (*self._known, unit) if j is not None]
        if isinstance(X_future, pd.Series):
            X_future = X_future.to_frame(needed[0] if X_future.name is None else X_future.name)
        frame = pd.DataFrame() if X_future is None else X_future
        if not isinstance(frame, pd.DataFrame):
            frame = frame_or_array(frame, "X_future", allow_1d=True)
        if isinstance(frame, np.ndarray):
            columns = {len(self._labels): self._labels, len(needed): needed}.get(frame.shape[1])
            frame = pd.DataFrame() if columns is None else pd.DataFrame(frame, columns=columns)
        if any(name not in frame for name in needed) or not len(frame):
            raise ValueError(
                f"X_future must hold the next 1 to {len(self._blends)} row(s)"
                + (f", with the column(s) {listing(needed)}." if needed else ".")
            )
        dates = frame.select_dtypes(["datetime", "datetimetz"]).columns.difference(needed)
        if len(dates) and are_row_numbers(frame.index) and holds_time(self._ends["stamps"]):
            warn(
                f"The dates in the column {dates[0]!r} of X_future are not read, so its rows count "
                "as the very next ones. Pass them as the index, with set_index, or drop the column."
            )
        return frame[needed].reindex(columns=self._labels)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_blends")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # where rows are independent, no past informs them
        # scikit-learn has no other tag to say that a row's prediction depends on the rows before.
        tags.non_deterministic = True
        return tags


def _as_1d(y: Any) -> Any:
    """With the warning that scikit-learn's regressors give for a column vector."""
    is_column = isinstance(y, np.ndarray) and y.shape[1:] == (1,)
    return column_or_1d(y, warn=True) if is_column else y


def _numeric_target(target: Table | None) -> Floats:
    assert target is not None
    if target.categories:
        raise ValueError(
            "y holds labels, and LagForecaster forecasts numbers. Convert it, or put "
            'DynamicOInfoSelector(output="lags") before a classifier.'
        )
    return target.values[:, 0]


def _order_in_time(panel: Panel, series: Integers, calendar: Calendar | None) -> Integers:
    """By date, or else with the ends of all the series aligned."""
    if calendar is not None and panel.stamps is not None and kind_of(panel.stamps) != "integer":
        return np.argsort(calendar.ticks(panel.stamps), kind="stable")
    return np.argsort(positions_in_groups(series) - np.bincount(series)[series], kind="stable")


def _by_column(terms: list[tuple[int, int]]) -> dict[int, tuple[int, ...]]:
    delays: dict[int, tuple[int, ...]] = {}
    for column, delay in sorted(set(terms)):
        delays[column] = (*delays.get(column, ()), delay)
    return delays
