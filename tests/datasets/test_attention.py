import mne
from numpy.testing import assert_allclose

from sklearn_hoi.datasets import fetch_attention_eeg


def test_the_recording_is_what_mne_reads(needs_data):
    recording = needs_data(fetch_attention_eeg, download_if_missing=False)
    raw = mne.io.read_raw_eeglab(recording.path, verbose=False)
    assert recording.feature_names == raw.ch_names
    assert recording.sampling_rate == raw.info["sfreq"]
    assert_allclose(recording.data.T, 1e6 * raw.get_data(), atol=1e-4)
    assert_allclose(recording.events["time"], raw.annotations.onset, atol=1e-5)
    assert recording.events["position"].value_counts().tolist() == [40, 40]
    (left, _), (_, front) = recording.positions["T7"], recording.positions["FPz"]
    assert left < 0 < front
