import numpy as np

from sklearn_hoi.datasets import fetch_adhd_fmri


def test_the_cohort(needs_data):
    cohort = needs_data(fetch_adhd_fmri, download_if_missing=False)
    assert {recording.shape for recording in cohort.recordings} == {
        (n_volumes, 116) for n_volumes in (123, 128, 156)
    }
    assert cohort.recordings[0].iloc[:2, 0].tolist() == [-1.1575, 1.4847]
    assert np.unique(cohort.labels, return_counts=True)[1].tolist() == [20, 20]
    assert cohort.phenotypes.loc[0, ["subject", "age"]].tolist() == ["sub-057", 9.08]

    # The names are assumed from the atlas. If they are right, a region resembles its twin.
    links = np.mean([np.corrcoef(recording.T) for recording in cohort.recordings], axis=0)
    closest = (links - np.eye(116)).argmax(axis=1)
    names = np.array([name[:-2] for name in cohort.feature_names])
    assert (names[closest] == names)[:108].mean() > 0.5
