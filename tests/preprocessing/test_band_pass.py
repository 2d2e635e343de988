import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_hoi.preprocessing import BandPassFilter

NOISE = np.random.default_rng(0).normal(size=(600, 3))
NOISE.flags.writeable = False


@pytest.mark.parametrize(
    ("band", "rate", "kept", "removed"),
    [
        ("delta", 200, 2, [0.2, 12]),
        ("theta", 200, 5.3, [2, 14]),
        ("alpha", 1000, 10, [3, 30]),
        ("beta", 200, 19, [7, 50]),
        ("gamma", 1000, 51, [10, 250]),
        ("gamma", 200, 90, [10]),
        ((30, None), 200, 90, [10]),
        ((0, 20), 200, 3, [60]),
    ],
)
def test_the_band_passes_with_no_delay_and_the_rest_goes(band, rate, kept, removed):
    time = np.arange(30 * rate)[:, None] / rate
    waves = np.cos(2 * np.pi * time * [kept, *removed] + 1)
    filtered = BandPassFilter(band, rate).fit_transform(waves.sum(axis=1, keepdims=True))
    middle = slice(10 * rate, 20 * rate)
    assert_allclose(filtered[middle, 0], waves[middle, 0], atol=2e-3)


def test_nothing_crosses_groups():
    groups, band = np.arange(600) // 100 % 2, BandPassFilter("beta", 200)
    filtered = band.fit_transform(NOISE, groups=groups)
    for group in (0, 1):
        assert_allclose(filtered[groups == group], band.transform(NOISE[groups == group]))


def test_the_ends_do_not_ring_much():
    noise = np.random.default_rng(0).normal(size=(1000, 400))
    power = (BandPassFilter("delta", 200).fit_transform(noise) ** 2).mean(axis=1)
    assert power.max() < 2.5 * np.median(power)  # mirroring alone doubles it at the very end


def test_units_offsets_and_constants():
    band = BandPassFilter("alpha", 200).fit(NOISE)
    assert_allclose(band.transform(1e-13 * NOISE), 1e-13 * band.transform(NOISE))
    assert_allclose(band.transform(NOISE + 1e9), band.transform(NOISE), atol=1e-6)
    assert_array_equal(band.transform(np.full((50, 3), 0.1)), 0)
    assert_array_equal(BandPassFilter((None, 9), 200).fit_transform(np.full((50, 3), 0.1)), 0.1)


def test_gaps_stay_where_they_were():
    frame = pd.DataFrame(NOISE.copy(), columns=list("abc"), index=np.arange(600)[::-1])
    frame.iloc[100:103, 1] = np.nan
    band = BandPassFilter("alpha", 200).set_output(transform="pandas")
    with pytest.warns(UserWarning, match="3 values are missing .* column 'b'"):
        filtered = band.fit_transform(frame)
    pd.testing.assert_frame_equal(filtered.isna(), frame.isna())
    assert_allclose(filtered, band.transform(frame.interpolate()).where(frame.notna()))


@pytest.mark.parametrize(
    ("band", "rate", "message"),
    [
        ("gamma", 128, r"Nyquist frequency, 64 Hz.*\(26, None\)"),
        ((120, None), 200, "Nyquist"),
        ("mu", 200, "band must be one of"),
        (10, 200, "a name or"),
        ((9, 4), 200, "low < high"),
        ((np.nan, 4), 200, "low < high"),
        ((None, None), 200, "every frequency"),
        ("alpha", None, "sampling_rate must be"),
    ],
)
def test_bad_arguments(band, rate, message):
    with pytest.raises(ValueError, match=message):
        BandPassFilter(band, rate).fit(NOISE)


def test_bad_data():
    band = BandPassFilter("alpha", 200)
    with pytest.raises(ValueError, match="shortest of the groups has 2 sample"):
        band.fit_transform(NOISE, groups=np.arange(600) < 2)
    with pytest.raises(ValueError, match="text in column 'side'"):
        band.fit(pd.DataFrame({"side": ["left", "right"] * 20}))


def test_trials_are_filtered_one_by_one_and_keep_their_layout():
    alpha, trials = BandPassFilter("alpha", 100), np.split(NOISE, 3)
    expected = np.array([alpha.fit_transform(trial) for trial in trials])
    assert_allclose(alpha.fit_transform(trials), expected)
    epochs = np.swapaxes(trials, 1, 2)
    assert_allclose(alpha.fit_transform(epochs, groups=[0, 0, 1]), expected.swapaxes(1, 2))
    stacked = alpha.set_output(transform="pandas").fit_transform(epochs)
    assert_allclose(stacked, np.concatenate(expected))


def test_nothing_leaks_from_a_bad_span():
    spoiled = NOISE.T + 1e6 * (np.arange(600) // 100 == 2)
    raw = mne.io.RawArray(spoiled, mne.create_info(3, 100, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations([2, 2.52], [0.5, 0.48], "BAD_move"))
    alpha = BandPassFilter("alpha", 100)
    before, after = alpha.fit_transform(NOISE[:200]), alpha.fit_transform(NOISE[300:])
    assert_allclose(alpha.fit_transform(raw), np.vstack([before, np.full((100, 3), np.nan), after]))
    with pytest.raises(ValueError, match="sampling_rate is 250, but X is sampled at 100 Hz"):
        BandPassFilter("alpha", 250).fit(raw)


def test_a_failed_refit_leaves_the_filter_as_it_was():
    alpha = BandPassFilter("alpha", 100).fit(NOISE)
    before = alpha.transform(NOISE)
    with pytest.raises(ValueError, match="needs numbers"):
        alpha.fit(pd.DataFrame({"state": ["rest", "task"] * 20}))
    assert_array_equal(alpha.transform(NOISE), before)
