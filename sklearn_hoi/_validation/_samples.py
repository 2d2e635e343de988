"""From checked tables to complete, lagged samples and the method that suits them."""

import numpy as np

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.embedding import Columns, Samples, past_rows
from sklearn_hoi._validation._messages import warn
from sklearn_hoi._validation._table import Table, check_length

MIN_ROWS = 3
MIN_ROWS_AFTER_DROPPING = 10


def check_samples(
    table: Table,
    target: Table | None = None,
    *,
    lag: int = 0,
    delay: int = 1,
    groups: Integers | None = None,
    given: Table | None = None,
    columns: Integers | None = None,
    keep_missing_sources: bool = False,
    min_rows: int = MIN_ROWS,
) -> Samples:
    """Build the lags, then drop the samples that miss a value, with one warning.

    With a lag, each source is its ``lag`` values ending ``delay`` rows back, and the target's
    own past joins ``given``. Only ``columns`` of the table, by default all, are sources.
    """
    n_rows = len(table.values)
    columns = np.arange(len(table.labels)) if columns is None else columns
    if given is not None:
        check_length(len(given.values), n_rows, given.name)
    reach = max(lag + delay - 1, 0 if target is None else lag) if lag else 0
    _check_reach(n_rows, reach, lag, delay, groups, min_rows)

    now = np.arange(n_rows)[None]
    source_rows = past_rows(n_rows, lag, delay, groups) if lag else now
    own_rows = past_rows(n_rows, 0 if target is None else lag, 1, groups)
    has_history = np.vstack([source_rows, own_rows]).min(axis=0) >= 0

    parts = [] if keep_missing_sources else [(table, columns, source_rows)]
    for other, rows in ((target, np.vstack([now, own_rows])), (given, source_rows)):
        if other is not None:
            parts.append((other, np.arange(len(other.labels)), rows))
    kept = complete_rows(parts, has_history, min_rows)

    conditions = [_gather(target, own_rows[:, kept]), _gather(given, source_rows[:, kept])]
    samples = Samples(
        table.values,
        table.categorical,
        columns,
        source_rows[:, kept],
        target=_gather(target, now[:, kept]),
        given=Columns(*map(np.concatenate, zip(*conditions, strict=True))),
        groups=None if groups is None else groups[kept],
    )
    if not np.ptp(samples.target.values, axis=1).all():
        raise ValueError(
            f"The target y is constant over the {len(kept)} rows that have a full past and no "
            "missing value, so nothing can inform it. Pass a target that varies in those rows."
        )
    return samples


def check_method(method: str, n_bins: int, sources: Table, *others: Table | None) -> str:
    """Resolve ``"auto"``, and check that the method can read the sources."""
    if method == "auto":
        tables = [table for table in (sources, *others) if table is not None]
        countable = all(
            categorical or _has_few_values(values, n_bins)
            for table in tables
            for values, categorical in zip(table.values.T, table.categorical, strict=True)
        )
        method = "discrete" if countable else "copula"
    if method in ("copula", "gaussian"):
        require_numeric(sources, f"the {method} method", 'Use method="binned", or encode')
    return method


def require_numeric(table: Table, user: str, way_out: str = "Drop or encode") -> None:
    if (categorical := np.flatnonzero(table.categorical)).size:
        raise ValueError(
            f"There are categories or text in {table.describe(categorical)}, and {user} needs "
            f"numbers. {way_out} {'them' if len(categorical) > 1 else 'it'}."
        )


def _check_reach(
    n_rows: int, reach: int, lag: int, delay: int, groups: Integers | None, min_rows: int
) -> None:
    lengths = np.array([n_rows]) if groups is None else np.bincount(groups)
    n_usable = np.maximum(lengths - reach, 0).sum()
    if not reach and n_usable < min_rows:
        raise ValueError(f"Got {n_rows} sample(s), and at least {min_rows} are needed.")
    needs = f"lag={lag} with delay={delay} needs {reach} earlier rows for each sample"
    if groups is not None and lengths.min() <= reach:
        raise ValueError(
            f"{needs}, but {(lengths <= reach).sum()} of the {len(lengths)} trials in groups are "
            f"too short: the shortest has {lengths.min()} row(s). Lower the lag, or drop them."
        )
    if n_usable < min_rows:
        raise ValueError(
            f"{needs}, which leaves {n_usable} of {n_rows} sample(s); at least {min_rows} are "
            "needed. Lower the lag, or pass a longer series."
        )


def complete_rows(
    parts: list[tuple[Table, Integers, Integers]], has_history: Booleans, min_rows: int
) -> Integers:
    complete = has_history.copy()
    gaps: list[tuple[int, str]] = []
    for table, columns, rows in parts:
        missing = np.isnan(table.values)
        if missing.any():
            missing = missing[:, columns]
            complete &= ~np.take(missing.any(axis=1), rows).any(axis=0)
            gaps += [(n, table.describe([j])) for n, j in zip(missing.sum(0), columns, strict=True)]
    kept = np.flatnonzero(complete)
    if n_dropped := has_history.sum() - len(kept):
        gaps.sort(key=lambda gap: -gap[0])
        worst = ", ".join(f"{name} ({count})" for count, name in gaps[:5] if count)
        if len(kept) < max(min_rows, min(MIN_ROWS_AFTER_DROPPING, has_history.sum() // 2)):
            raise ValueError(
                f"Only {len(kept)} of {has_history.sum()} rows are free of missing values (NaN). "
                f"Most are missing in {worst}. Drop or impute those."
            )
        warn(
            f"Dropped {n_dropped} of {has_history.sum()} rows for missing values (NaN). Most are "
            f"missing in {worst}."
        )
    return kept


def _gather(table: Table | None, rows: Integers) -> Columns:
    if table is None:
        return Columns.empty(rows.shape[1])
    values = table.values.T[:, rows].reshape(-1, rows.shape[1])
    return Columns(values, np.repeat(table.categorical, len(rows)))


def _has_few_values(values: Floats, limit: int) -> bool:
    return all(
        len(np.unique(part[~np.isnan(part)])) <= limit for part in (values[: 8 * limit], values)
    )
