"""Read epochs from an array or from MNE."""

from typing import Any

import numpy as np
import pandas as pd

from sklearn_hoi._validation._table import Table, check_table


def check_epochs(epochs: Any) -> tuple[Table, pd.Index, int]:
    """The trials one after another as a table of channels, the time labels and the trial count."""
    names = times = None
    if hasattr(epochs, "get_data") and hasattr(epochs, "ch_names"):
        good = [name for name in epochs.ch_names if name not in epochs.info["bads"]]
        names, times, epochs = good, epochs.times, epochs.get_data(picks=good)
    data = np.asarray(epochs)
    if data.ndim != 3:
        raise ValueError(
            f"epochs must have shape (n_trials, n_channels, n_times); got {data.shape}. For one "
            "continuous recording, use the estimators or sklearn_hoi.measures."
        )
    n_trials, n_channels, n_times = data.shape
    rows = data.transpose(0, 2, 1).reshape(n_trials * n_times, n_channels)
    table = check_table(rows if names is None else pd.DataFrame(rows, columns=names), name="epochs")
    return table, pd.Index(range(n_times) if times is None else times), n_trials
