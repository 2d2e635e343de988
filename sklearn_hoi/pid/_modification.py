"""Storage, transfer and modification of information between spike trains."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sklearn_hoi._core.arrays import Integers
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Table,
    check_groups,
    check_integer,
    check_lags,
    check_real,
    check_samples,
    check_shared_arguments,
    check_table,
    require_numeric,
    warn,
)
from sklearn_hoi.pid._decompositions import warn_if_unsolved
from sklearn_hoi.pid._scan import decompose_triples, warn_if_undersampled
from sklearn_hoi.pid._tables import check_size

NO_INFORMATION = 1e-12


@with_shared_parameters
def information_modification(
    X: Any,
    *,
    history: Sequence[int] = (1, 4, 4),
    normalize: bool = False,
    groups: Any = None,
    tol: float = 1e-9,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Decompose what a channel's own past and another's past tell about its next bin.

    Wibral et al. (2017) identify the synergy of the two pasts with information modification.

    Parameters
    ----------
    X : array-like of shape (n_bins, n_channels)
        Binned spikes, as from :func:`~sklearn_hoi.preprocessing.bin_spikes`. Any count above
        zero is one event.
    history : sequence of int, default=(1, 4, 4)
        The lengths of up to nine windows, the most recent first. A past has one bit for each:
        whether it holds a spike.
    normalize : bool, default=False
        Give the atoms, storage and transfer as shares of ``joint``, which stays in bits. Where
        ``joint`` is zero, as for a silent target, so are the shares.
    {groups}
    tol : float, default=1e-9
        The largest error of an atom, in bits.
    {n_jobs}
    {verbose}

    Returns
    -------
    DataFrame
        A row per ordered pair: ``target, source, unique_own, unique_source, shared, synergy,
        joint, storage, transfer``. Storage is ``unique_own + shared``, and transfer is
        ``unique_source + synergy``. All are plug-in values, with no bias correction.

    Examples
    --------
    Channel 1 toggles whenever channel 0 has spiked, so only both pasts together predict it:

    >>> import numpy as np
    >>> from sklearn_hoi.pid import information_modification
    >>> driver = np.random.default_rng(0).integers(2, size=5000)
    >>> toggled = (driver.cumsum() - driver) % 2
    >>> found = information_modification(np.c_[driver, toggled], history=(1,))
    >>> found[["target", "source", "synergy", "storage", "transfer"]].round(2)
       target  source  synergy  storage  transfer
    0       0       1      0.0      0.0       0.0
    1       1       0      1.0      0.0       1.0
    """
    check_real("tol", tol)
    check_shared_arguments({"n_jobs": n_jobs})
    edges = _window_edges(history)
    table = check_table(X)
    _check_spikes(table)
    rows = _rows_with_history(table, edges[-1] - 1, check_groups(groups, len(table.values)))

    n_channels = len(table.labels)
    codes = np.zeros((2, n_channels, rows.shape[1]), dtype=np.uint16)
    for counts, present, past in zip(table.values.T, *codes, strict=True):
        spiked = (counts > 0)[rows]
        present += spiked[0]
        for start, stop in pairwise(edges):
            past[:] = 2 * past + spiked[start:stop].any(axis=0)
    targets, sources = np.nonzero(~np.eye(n_channels, dtype=bool))
    triples = np.column_stack([targets, n_channels + targets, n_channels + sources])
    series = codes.reshape(2 * n_channels, -1)
    warn_if_undersampled(series, triples, "Use fewer windows in history, or a longer recording.")

    atoms = decompose_triples(series, triples, tol, n_jobs=n_jobs, verbose=verbose)[:, 0]
    warn_if_unsolved(atoms[4], tol)
    joint = atoms[:4].sum(axis=0)
    if normalize:
        atoms /= np.where(joint > NO_INFORMATION, joint, np.inf)
    unique_own, unique_source, shared, synergy, _ = atoms
    return pd.DataFrame(
        {
            "target": table.names(targets),
            "source": table.names(sources),
            "unique_own": unique_own,
            "unique_source": unique_source,
            "shared": shared,
            "synergy": synergy,
            "joint": joint,
            "storage": unique_own + shared,
            "transfer": unique_source + synergy,
        }
    )


def _window_edges(history: Any) -> list[int]:
    """How many rows back each window starts, and where the last one stops."""
    if np.ndim(history) != 1 or not len(history):
        raise ValueError(f"history must list window lengths, such as (1, 4, 4); got {history!r}.")
    for length in history:
        check_integer("Each window of history", length, 1)
    n_states = 2 ** len(history)
    check_size((2, n_states, n_states), "The table of this history", "Use at most nine windows.")
    return [int(edge) for edge in np.cumsum([1, *history])]


def _check_spikes(table: Table) -> None:
    if len(table.labels) < 2:
        raise ValueError("X has 1 feature(s), and a pair needs two. Give a column per channel.")
    require_numeric(table, "information_modification")
    odd = [j for j, x in enumerate(table.values.T) if ((x < 0) | (x > np.floor(x))).any()]
    if odd:
        raise ValueError(
            f"There are negative or fractional values in {table.describe(odd)}, so these are not "
            "spike counts. Use bin_spikes or a threshold; for continuous signals, BROJAPID(lag=1)."
        )
    busy = [j for j, x in enumerate(table.values.T) if x.all() and (np.abs(np.diff(x)) > 0).any()]
    if busy:
        warn(
            f"Every bin of {table.describe(busy)} holds a spike, so as events they are constant "
            "and carry no information. Use narrower bins, or a threshold."
        )


def _rows_with_history(table: Table, reach: int, groups: Integers | None) -> Integers:
    """Each complete sample's row and the ``reach`` rows before it, as (1 + reach, n_samples)."""
    shortest = len(table.values) if groups is None else np.bincount(groups).min()
    if shortest <= reach:
        raise ValueError(
            f"history spans {reach} rows, but {'X' if groups is None else 'a trial in groups'} "
            f"has only {shortest}. Shorten the history, or pass longer series."
        )
    return check_samples(table, lags=check_lags(reach), groups=groups).source_rows
