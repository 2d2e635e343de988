import numpy as np
import pytest

from sklearn_hoi.datasets import fetch_seizure_ecog


def test_the_recording(needs_data):
    recording = needs_data(fetch_seizure_ecog, download_if_missing=False)
    assert recording.data.shape == (3001, 84)
    assert recording.feature_names == recording.data.columns.tolist()
    assert np.linalg.matrix_rank(recording.data.corr(), tol=1e-8) == 83
    assert recording.times[[0, 1000, -1]].tolist() == [-1, 0, 2]
    assert recording.sampling_rate == 1000
    depths = [f"{shaft}{number}" for shaft in ("AD", "PD") for number in range(1, 5)]
    assert recording.onset_zone == ["ATT1", "ATT2", *depths]
    assert recording.grid[0].tolist() == ["G1", "G2", "G3", "G4", None, None, "G7", "G8"]


def test_the_assumed_layout_fits_the_correlations(needs_data):
    recording = needs_data(fetch_seizure_ecog, download_if_missing=False)
    links = recording.data.diff().corr()

    def at_distance(step):
        pairs = [(f"G{n}", f"G{n + step}") for n in range(7, 33 - step)]
        return np.mean([links.loc[pair] for pair in pairs])

    assert max(range(3, 13), key=at_distance) == recording.grid.shape[1]


def test_a_missing_file(tmp_path):
    with pytest.raises(OSError, match=r"pt01EcoG\.rda is missing"):
        fetch_seizure_ecog(data_home=tmp_path, download_if_missing=False)
