"""Spike times from cortical cultures as they mature."""

import os
from numbers import Integral

import numpy as np
from sklearn.utils import Bunch

from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._optional import import_optional
from sklearn_hoi.datasets._download import RemoteFile, fetch_file

_SOURCE = ("sje30/EPAmeadev", "a120e8982a6e4d0ab616c5d9e444ad4b1457e5a1")
_CHECKSUMS = {
    5: "cb243e1647f981066d58cf577ea1f833326c2959fa087fdcc44033e9dd708d2a",
    7: "279aab56a4e80f5a6992f6032ae9fdedcbbfc32be42d52b027953c08dae54b5e",
    9: "19ffd0077609658f23fd52e6d13da3642eec2dbb55032291a4fee7e34165a942",
    12: "f15b9a257b2dc00e86d962c3123bb782d85a15acf47739c272be14b446a7f0c4",
    23: "89aa41697c443fa2fe57de3973d0e887522b0b241d255140a9fb8925c3a1a944",
}
_WELLS = [f"{row}{column}" for row in "ABCDEF" for column in range(1, 9)]
_ELECTRODES = [f"{column}{row}" for column in range(1, 5) for row in range(1, 5)]


@with_shared_parameters
def fetch_culture_spikes(
    day: int = 23,
    *,
    well: str = "A3",
    data_home: str | os.PathLike[str] | None = None,
    download_if_missing: bool = True,
) -> Bunch:
    """Load one day's recording of a cortical culture on 16 electrodes.

    The plate of 48 cultures was recorded by Cotterill et al. (2016). The data are free to use with
    that citation.

    Parameters
    ----------
    day : {5, 7, 9, 12, 23}, default=23
        The day in vitro. Each is one file of a few megabytes.
    well : str, default="A3"
        The culture, from ``"A1"`` to ``"F8"``. In A2, A3 and A4 every electrode is active on
        every day.
    {data_home}

    Returns
    -------
    Bunch
        ``spike_times`` maps each of the 16 electrodes, such as ``"A3_12"``, to its spike times
        in seconds; a silent one has none. ``start`` and ``stop`` are the times of the first and
        last spike on the whole plate. ``day`` and ``well`` repeat the arguments.

    References
    ----------
    * Cotterill et al. (2016), doi:10.1177/1087057116640520.

    Examples
    --------
    >>> from sklearn_hoi.datasets import fetch_culture_spikes
    >>> len(fetch_culture_spikes(day=12).spike_times["A3_11"])  # doctest: +SKIP
    3333
    """
    if not isinstance(day, Integral) or day not in _CHECKSUMS:
        raise ValueError(f"day must be one of {list(_CHECKSUMS)}; got {day!r}.")
    if not isinstance(well, str) or well not in _WELLS:
        raise ValueError(f"well must be a name from 'A1' to 'F8'; got {well!r}.")
    h5py = import_optional("h5py", "data")
    path = f"allH5Files/ON_20131113_MW1007-51_DIV{day:02d}_001.h5"
    local = fetch_file(RemoteFile(*_SOURCE, path, _CHECKSUMS[day]), data_home, download_if_missing)
    with h5py.File(local, "r") as file:
        names, times, counts = file["names"].asstr()[:], file["spikes"][:], file["sCount"][:]

    recorded = dict(zip(names, np.split(times, counts.cumsum()[:-1]), strict=True))
    electrodes = [f"{well}_{position}" for position in _ELECTRODES]
    return Bunch(
        spike_times={name: np.array(recorded.get(name, [])) for name in electrodes},
        start=float(times.min()),
        stop=float(times.max()),
        day=day,
        well=well,
    )
