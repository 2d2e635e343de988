import numpy as np
import pytest

from sklearn_hoi.datasets import fetch_culture_spikes


@pytest.mark.parametrize(("day", "count"), [(5, 40), (7, 1486), (9, 1577), (12, 2577), (23, 1502)])
def test_each_day(needs_data, day, count):
    culture = needs_data(fetch_culture_spikes, day, download_if_missing=False)
    assert len(culture.spike_times) == 16
    assert len(culture.spike_times["A3_12"]) == count
    for times in culture.spike_times.values():
        assert 100 < culture.start <= times[0] <= times[-1] <= culture.stop
        assert (np.diff(times) >= 0).all()


def test_silent_electrodes_are_present_and_empty(needs_data):
    culture = needs_data(fetch_culture_spikes, 5, well="A1", download_if_missing=False)
    counts = [len(times) for times in culture.spike_times.values()]
    assert (len(counts), min(counts)) == (16, 0)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"day": 6}, ValueError, "day must be one of"),
        ({"well": "G1"}, ValueError, "well must be"),
        ({}, OSError, "DIV23_001.h5 is missing"),
    ],
)
def test_refusals(tmp_path, settings, error, message):
    with pytest.raises(error, match=message):
        fetch_culture_spikes(data_home=tmp_path, download_if_missing=False, **settings)
