"""Spike counts from a monkey that decides which way dots move."""

import os

import numpy as np
from scipy.io import loadmat
from sklearn.utils import Bunch

from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi.datasets._download import RemoteFile, fetch_file

_SOURCE = ("danielemarinazzo/dynamic_O_information", "e31d6fbaceafebd188414063eda8365fb2a247f3")
_SPIKES = RemoteFile(
    *_SOURCE, "data/spikes.mat", "e373e13b4fcd9a4ee5266c6d67ae651145e3c65571626a9befedcd8f5c16abf1"
)
_CLASSES = RemoteFile(
    *_SOURCE, "data/LMH.mat", "705720b64e209c2b4b86ef5f2d747ea4bc90ff2f25fed1773f8435e0805882fb"
)


@with_shared_parameters
def fetch_decision_spikes(
    *, data_home: str | os.PathLike[str] | None = None, download_if_missing: bool = True
) -> Bunch:
    """Load the recording that Stramaglia et al. (2021) analysed (3.6 MB).

    It was recorded by the Kiani lab, and the neurons were classed by Daniels, Flack and Krakauer
    (2017). The files are under the MIT licence.

    Parameters
    ----------
    {data_home}

    Returns
    -------
    Bunch
        ``epochs`` holds the spike counts of 1778 trials, 169 neurons and 40 bins of 100 ms.
        ``times`` gives each bin in ms from the go cue. ``classes`` tells when a neuron encodes
        the decision: ``"H"`` before the cue, ``"M"`` only after it, and ``"L"`` never.

    References
    ----------
    * Stramaglia et al. (2021), Frontiers in Physiology 11, 595736.

    Examples
    --------
    >>> from sklearn_hoi.datasets import fetch_decision_spikes
    >>> fetch_decision_spikes().epochs.shape  # doctest: +SKIP
    (1778, 169, 40)
    """
    spikes = loadmat(fetch_file(_SPIKES, data_home, download_if_missing))["spikes"]
    labels = loadmat(fetch_file(_CLASSES, data_home, download_if_missing))
    classes = np.full(spikes.shape[1], "")
    for name in "HML":
        classes[labels[f"ind{name}"].ravel() - 1] = name
    # The file has unsigned bytes, whose differences would wrap around.
    epochs = np.ascontiguousarray(spikes.T, dtype=np.int16)
    return Bunch(epochs=epochs, times=labels["time_values"].ravel().astype(int), classes=classes)
