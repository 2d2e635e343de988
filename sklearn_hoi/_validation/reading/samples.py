"""From checked tables to complete, lagged samples."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sklearn_hoi._core.arrays import Booleans, Integers
from sklearn_hoi._core.embedding import NO_LAGS, Columns, Lags, Samples, each_past_row
from sklearn_hoi._core.grouping import UNGROUPED, Grouping
from sklearn_hoi._validation.messages import warn
from sklearn_hoi._validation.reading.table import Table, check_length

MIN_ROWS = 3  # two rows always correlate perfectly
MIN_ROWS_AFTER_DROPPING = 10  # a round figure; with fewer, the missing values are the fault to name


def check_samples(
    table: Table,
    target: Table | None = None,
    *,
    lags: Lags = NO_LAGS,
    grouping: Grouping = UNGROUPED,
    given: Table | None = None,
    columns: Integers | None = None,
    keep_missing_sources: bool = False,
    min_rows: int = MIN_ROWS,
    newest_only: bool = False,
) -> Samples:
    """Build the lags, then drop the samples that miss a value, with one warning.

    With lags, each source is its past, and the target's own past joins ``given``. With lags and
    no target every source is one, so its present value comes before its past. Only ``columns``
    of the table, by default all, are sources. With ``newest_only``, the same samples hold only the
    first value of each past.
    """
    n_rows = len(table.values)
    columns = np.arange(len(table.labels)) if columns is None else columns
    if given is not None:
        check_length(len(given.values), n_rows, given.name)
    if target is None:
        lags = lags._replace(own=())
    _check_reach(n_rows, lags, grouping.trial, min_rows)
    if target is None and lags.sources:
        lags = Lags((0, *lags.sources))

    def rows_at(delays: Sequence[int]) -> Iterator[Integers]:
        return each_past_row(n_rows, delays, grouping.segment)

    of_sources = lags.sources or (0,)
    # Conditions enter as the target's own past does, unless y is already shifted against X.
    of_given = lags.own if lags.own and 0 not in lags.sources else of_sources
    has_history = next(rows_at([lags.reach])) >= 0
    for each in (table, target, given):
        if each is not None and each.excluded is not None:
            for rows in rows_at(sorted({0, *of_sources, *lags.own})):
                has_history &= ~each.excluded[rows]
    if has_history.sum() < min_rows:
        raise ValueError(
            f"Only {has_history.sum()} rows lie outside the bad spans with a full past, and at "
            f"least {min_rows} are needed. Lower the lag, or check the annotations."
        )

    parts = [] if keep_missing_sources else [(table, columns, rows_at(of_sources))]
    for other, delays in ((target, (0, *lags.own)), (given, of_given)):
        if other is not None:
            parts.append((other, np.arange(len(other.labels)), rows_at(delays)))
    kept = complete_rows(parts, has_history, min_rows)

    def kept_rows(delays: Sequence[int]) -> Integers:
        delays = delays[:1] if newest_only else delays
        return np.array([rows[kept] for rows in rows_at(delays)], np.intp).reshape(-1, len(kept))

    conditions = [
        _gather(other, kept_rows(() if other is None else delays))
        for other, delays in ((target, lags.own), (given, of_given))
    ]
    return Samples(
        table.values,
        table.categorical,
        columns,
        kept_rows(of_sources),
        target=_gather(target, kept[None]),
        given=Columns(*map(np.concatenate, zip(*conditions, strict=True))),
        grouping=grouping.take(kept),
    )


def require_numeric(
    table: Table, user: str, way_out: str = "Drop or encode", columns: Integers | None = None
) -> None:
    used = np.arange(len(table.labels)) if columns is None else columns
    if (categorical := used[table.categorical[used]]).size:
        raise ValueError(
            f"There are categories or text in {table.describe(categorical)}, and {user} needs "
            f"numbers. {way_out} {'them' if len(categorical) > 1 else 'it'}."
        )


def _check_reach(n_rows: int, lags: Lags, groups: Integers | None, min_rows: int) -> None:
    reach, pasts = lags.reach, lags.sources
    lengths = np.array([n_rows]) if groups is None else np.bincount(groups)
    n_usable = np.maximum(lengths - reach, 0).sum()
    if not reach and n_usable < min_rows:
        raise ValueError(f"Got {n_rows} sample(s), and at least {min_rows} are needed.")
    asked = f"lag={list(pasts)}"
    if pasts and pasts[-1] - pasts[0] + 1 == len(pasts):
        asked = f"lag={len(pasts)} with delay={pasts[0]}"
    needs = f"{asked} needs {reach} earlier rows for each sample"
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
    parts: Sequence[tuple[Table, Integers, Iterable[Integers]]],
    has_history: Booleans,
    min_rows: int,
) -> Integers:
    complete = has_history.copy()
    gaps: list[tuple[int, str]] = []
    for table, columns, rows in parts:
        missing = np.isnan(table.values)
        if missing.any():
            missing = missing[:, columns]
            is_whole = missing.sum(axis=1) == 0
            for at_one_delay in rows:
                complete &= is_whole[at_one_delay]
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
