"""Scalp EEG during a task of visual attention."""

import os

import numpy as np
import pandas as pd
from scipy.io import loadmat
from sklearn.utils import Bunch

from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi.datasets._download import RemoteFile, fetch_file

_SOURCE = ("sccn/eeglab", "94b8557aa27484c4e2cb4775315802d420b93f32")
_HEADER = RemoteFile(
    *_SOURCE,
    "sample_data/eeglab_data.set",
    "27594dc378685d25d5f5f762f4f8332e7a3d988b6d5d41832bb2252d93988718",
)
_SIGNALS = RemoteFile(
    *_SOURCE,
    "sample_data/eeglab_data.fdt",
    "3ec388b9a080c723c00cd380403d64cc754929d828375bbd53bd83b468136759",
)


@with_shared_parameters
def fetch_attention_eeg(
    *, data_home: str | os.PathLike[str] | None = None, download_if_missing: bool = True
) -> Bunch:
    """Load four minutes of EEG on 32 channels, with 80 stimuli and 74 responses (4 MB).

    Parameters
    ----------
    {data_home}

    Returns
    -------
    Bunch
        ``path`` is the file for ``mne.io.read_raw_eeglab``. The rest needs no MNE: ``data`` is a
        DataFrame of 30,504 samples by 32 channels in µV, ``sampling_rate`` is 128 Hz, and
        ``feature_names`` lists the channels, of which ``eye_channels`` are not EEG. ``events`` has
        the ``time`` in seconds and the ``type`` of each stimulus (``"square"``) and response
        (``"rt"``), and the ``position`` of a square on the screen, 1 or 2. ``positions`` maps each
        channel to its place on a head seen from above, with the nose up.

    Notes
    -----
    This is the tutorial recording of EEGLAB. No licence is stated for the data.

    References
    ----------
    * Delorme and Makeig (2004), Journal of Neuroscience Methods 134, 9-21.

    Examples
    --------
    >>> from sklearn_hoi.datasets import fetch_attention_eeg
    >>> fetch_attention_eeg().data.shape  # doctest: +SKIP
    (30504, 32)
    """
    path = fetch_file(_HEADER, data_home, download_if_missing)
    signals = np.fromfile(fetch_file(_SIGNALS, data_home, download_if_missing), "<f4")
    header = loadmat(path, simplify_cells=True)
    header = header.get("EEG", header)
    sensors, events = pd.DataFrame(header["chanlocs"]), pd.DataFrame(header["event"])
    names, rate = sensors["labels"].tolist(), float(header["srate"])
    angles, radii = np.radians(sensors["theta"].astype(float)), sensors["radius"].astype(float)
    places = zip(radii * np.sin(angles), radii * np.cos(angles), strict=True)
    return Bunch(
        path=path,
        data=pd.DataFrame(signals.reshape(-1, len(names)).astype(float), columns=names),
        feature_names=names,
        eye_channels=["EOG1", "EOG2"],
        sampling_rate=rate,
        events=pd.DataFrame(
            {
                "time": (events["latency"] - 1) / rate,  # EEGLAB counts samples from 1
                "type": events["type"],
                "position": events["position"].where(events["type"] == "square").astype("Int64"),
            }
        ),
        positions=dict(zip(names, places, strict=True)),
    )
