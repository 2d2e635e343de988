from numpy.testing import assert_array_equal

from sklearn_hoi.datasets import fetch_decision_spikes


def test_the_recording_matches_its_description(needs_data, decision_reference):
    recording = needs_data(fetch_decision_spikes, download_if_missing=False)
    assert recording.epochs.shape == (1778, 169, 40)
    assert [sum(recording.classes == name) for name in "HML"] == [52, 76, 41]
    assert_array_equal(
        recording.times[decision_reference["source_bins"]], decision_reference["times_ms"]
    )
    assert set(recording.classes[decision_reference["targets"]]) == {"H"}
