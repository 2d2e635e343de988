"""Read epochs from an array or from MNE, as one set of samples per time bin."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sklearn_hoi._core.arrays import Integers
from sklearn_hoi._core.embedding import Columns, Samples
from sklearn_hoi._validation._arguments import check_integer
from sklearn_hoi._validation._messages import listing
from sklearn_hoi._validation._samples import MIN_ROWS, complete_rows
from sklearn_hoi._validation._table import Table, check_table


class Epochs(NamedTuple):
    table: Table  # the trials one after another, with a column per channel
    times: list[Any]
    bins: list[Samples]
    """The complete trials of each bin. With a lag, a source is its next bin, then its past."""


def check_epochs(
    epochs: Any, times: Any, lag: int | None = None, channels: Sequence[Any] | None = None
) -> Epochs:
    names = own_times = None
    if hasattr(epochs, "get_data") and hasattr(epochs, "ch_names"):
        names = [name for name in epochs.ch_names if name not in epochs.info["bads"]]
        own_times, epochs = epochs.times, epochs.get_data(picks=names, verbose=False)
    data = np.asarray(epochs)
    if data.ndim != 3 or len(data) < MIN_ROWS:
        raise ValueError(
            f"epochs must have shape (n_trials, n_channels, n_times), with at least {MIN_ROWS} "
            f"trials; got {data.shape}. For one continuous recording, use the estimators."
        )
    n_trials, _, n_times = data.shape
    steps, usable = np.array([0]), np.arange(n_times)
    if lag is not None:
        check_integer("lag", lag, 1)
        if lag >= n_times:
            raise ValueError(f"lag={lag} is too long for trials of {n_times} bins. Lower it.")
        steps, usable = np.arange(1, -lag, -1), usable[lag - 1 : -1]
    labels, chosen = _choose_bins(times, own_times, usable, n_times)

    used, positions = np.unique((chosen + steps[:, None]).ravel(), return_inverse=True)
    rows = data[:, :, used].transpose(2, 0, 1).reshape(len(used) * n_trials, -1)
    table = check_table(rows if names is None else pd.DataFrame(rows, columns=names), name="epochs")
    columns = np.array(table.locate(table.labels if channels is None else channels, "channels"))
    source_rows = (positions[:, None] * n_trials + np.arange(n_trials)).reshape(len(steps), -1)
    everything = np.ones(source_rows.shape[1], dtype=bool)
    kept = complete_rows([(table, columns, source_rows)], everything, MIN_ROWS)

    bins = []
    for label, trials in zip(
        labels,
        np.split(kept, np.searchsorted(kept, np.arange(1, len(chosen)) * n_trials)),
        strict=True,
    ):
        if len(trials) < MIN_ROWS:
            raise ValueError(
                f"Only {len(trials)} trials are free of missing values (NaN) at time {label}. "
                "Leave that bin out, or drop or impute the channels that are missing there."
            )
        nothing = Columns.empty(len(trials))
        bins.append(
            Samples(
                table.values, table.categorical, columns, source_rows[:, trials], nothing, nothing
            )
        )
    return Epochs(table, labels, bins)


def _choose_bins(
    times: Any, own_times: Any, usable: Integers, n_times: int
) -> tuple[list[Any], Integers]:
    labels = np.arange(n_times) if own_times is None else own_times
    if times is None:
        return labels[usable].tolist(), usable
    times = np.ravel(times)
    if len(times) == n_times:
        return list(times[usable]), usable
    if times.dtype.kind in "iuf" and len(times):
        matches = np.isclose(times[:, None], labels[usable], rtol=0, atol=1e-9)
        if matches.any(axis=1).all():
            chosen = usable[matches.argmax(axis=1)]
            return labels[chosen].tolist(), chosen
    raise ValueError(
        f"times must hold a label for each of the {n_times} bins, or pick some of the bins from "
        f"{labels[usable[0]]} to {labels[usable[-1]]}; got {listing(times.tolist())}."
    )
