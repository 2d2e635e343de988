"""Intracranial EEG around the onset of a seizure."""

import os

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._optional import import_optional
from sklearn_hoi.datasets._download import RemoteFile, fetch_file

_RECORDING = RemoteFile(
    "Jiefei-Wang/EZFragility",
    "98dc002f93bf7afc64590611098cc5b4747cefc5",
    "data/pt01EcoG.rda",
    "8b067ab1e799324bb04aeaba84edca7bc78cc9f70f672411c5085cb50d355ba1",
)
_GRID_SHAPE = (4, 8)


@with_shared_parameters
def fetch_seizure_ecog(
    *, data_home: str | os.PathLike[str] | None = None, download_if_missing: bool = True
) -> Bunch:
    """Load 84 intracranial channels, from 1 s before a seizure's onset to 2 s after (2 MB).

    This is patient PT01 of the Fragility study (OpenNeuro ds003029), as the R package EZFragility
    (GPL-3) distributes it. It is average-referenced, so the channels sum to zero. It needs the
    ``[data]`` extra.

    Parameters
    ----------
    {data_home}

    Returns
    -------
    Bunch
        ``data`` is a DataFrame of 3001 samples by 84 channels, in the file's own unit. ``times``
        gives each row in seconds from the onset, ``sampling_rate`` is 1000 Hz, and
        ``feature_names`` lists the channels. ``onset_zone`` lists the ten that clinicians marked
        as the seizure onset zone. ``grid`` lays out G1 to G32 in four rows of eight, with None
        for the two that are missing. The file has no coordinates, so that layout is assumed from
        the numbering.

    References
    ----------
    * Li et al. (2021), "Neural fragility as an EEG marker of the seizure onset zone", Nature
      Neuroscience 24.

    Examples
    --------
    >>> from sklearn_hoi.datasets import fetch_seizure_ecog
    >>> fetch_seizure_ecog().data.shape  # doctest: +SKIP
    (3001, 84)
    """
    rdata = import_optional("rdata", "data")
    path = fetch_file(_RECORDING, data_home, download_if_missing)
    # The R class "Epoch" needs no conversion: its slots are all that we read.
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Epoch": lambda slots, _: slots}
    epoch = rdata.read_rda(path, constructor_dict=classes)["pt01EcoG"]
    channels, times = (epoch.table[axis].to_numpy() for axis in epoch.table.dims)
    names = channels.tolist()
    grid = [f"G{number}" for number in range(1, np.prod(_GRID_SHAPE) + 1)]
    return Bunch(
        data=pd.DataFrame(epoch.table.to_numpy().T, columns=names),
        feature_names=names,
        times=times.astype(float).round(6),
        sampling_rate=float(epoch.metaData["samplingRate"].iloc[0]),
        onset_zone=channels[epoch.rowData["soz"].to_numpy(dtype=bool)].tolist(),
        grid=np.array([name if name in names else None for name in grid]).reshape(_GRID_SHAPE),
    )
