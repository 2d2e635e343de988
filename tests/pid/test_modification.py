import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_hoi import measures
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.pid import broja_pid, information_modification

ATOMS = ["unique_own", "unique_source", "shared", "synergy"]
PLUG_IN = {"method": "discrete", "bias_correction": False}


@pytest.fixture(scope="module")
def spikes():
    X = (np.random.default_rng(0).random((1500, 3)) < 0.15).astype(int)
    X[2:, 1] ^= X[:-2, 0]
    X[1:, 2] |= X[:-1, 2] & X[:-1, 1]
    return pd.DataFrame(X, columns=list("abc"))


@pytest.mark.parametrize("lag", [1, 3])
def test_storage_and_transfer_are_those_of_measures(spikes, lag):
    found = information_modification(spikes, history=(1,) * lag)
    assert list(found) == ["target", "source", *ATOMS, "joint", "storage", "transfer"]
    assert len(found) == 6
    for row in found.itertuples():
        source, target = spikes[row.source], spikes[row.target]
        storage = measures.active_information_storage(target, lag=lag, **PLUG_IN)
        transfer = measures.transfer_entropy(source, target, lag=lag, **PLUG_IN)
        assert_allclose([row.storage, row.transfer], [storage, transfer], atol=1e-12)
        assert row.joint == pytest.approx(storage + transfer)


def test_windows_trials_and_gaps_follow_the_definition(spikes):
    X = 3.0 * spikes.to_numpy()
    X[100, 2] = np.nan
    with pytest.warns(UserWarning, match="Dropped 10 of"):
        found = information_modification(X, groups=np.arange(1500) // 500)
    rows = [t for t in range(1500) if t % 500 >= 9 and not 100 <= t < 110]

    def past(x):
        return [
            x[t - 1].any() + 2 * x[t - 5 : t - 1].any() + 4 * x[t - 9 : t - 5].any() for t in rows
        ]

    for row in found.itertuples():
        present = (X[rows, row.target] > 0).astype(int)
        own, other = past(X[:, row.target]), past(X[:, row.source])
        table = np.zeros((2, 8, 8))
        np.add.at(table, (present, own, other), 1)
        assert_allclose(found.loc[row.Index, ATOMS].tolist(), broja_pid(table)[:4], atol=2e-9)
        storage = measures.mutual_information(own, present, **PLUG_IN)
        transfer = measures.mutual_information(other, present, given=own, **PLUG_IN)
        assert_allclose([row.storage, row.transfer], [storage, transfer], atol=1e-12)


def test_shares_sum_to_one_except_for_a_silent_target(spikes):
    X = spikes.assign(silent=0)
    bits, shares = information_modification(X), information_modification(X, normalize=True)
    assert_allclose(shares[ATOMS].sum(axis=1), shares["target"] != "silent")
    assert_allclose(shares["joint"], bits["joint"])
    assert_allclose(shares["transfer"] * shares["joint"], bits["transfer"], atol=1e-12)


@pytest.mark.parametrize("correction", ["max", "fdr"])
def test_only_the_planted_modification_passes(correction):
    """Channel 1 toggles when channel 0 spikes, and channel 2 merely copies channel 0."""
    rng = np.random.default_rng(0)
    driver = rng.random(1000) < 0.3
    X = np.column_stack([driver, (driver.cumsum() - driver) % 2, np.roll(driver, 1)])
    X ^= rng.random(X.shape) < 0.05
    settings = {"history": (1,), "alpha": 0.1, "n_permutations": 79, "random_state": 0}
    found = information_modification(X, correction=correction, **settings)
    assert found.query("significant")[["target", "source"]].to_numpy().tolist() == [[1, 0]]
    assert found["floor"].between(1e-4, 5e-3).all()
    shares = information_modification(X, normalize=True, correction=correction, **settings)
    assert_allclose(shares["floor"] * shares["joint"], found["floor"])
    assert_allclose(shares["pvalue"], found["pvalue"])


def test_trials_that_share_a_response_are_named_and_trade_places():
    rates = np.where(np.arange(40) // 10 % 2, 0.7, 0.05)
    epochs = np.random.default_rng(0).random((60, 2, 40)) < rates
    with pytest.warns(AssumptionWarning, match="share a response"):
        information_modification(epochs, history=(1, 2))
    found = information_modification(
        epochs, history=(1, 2), remove=None, alpha=0.05, n_permutations=39, random_state=0
    )
    assert (found["floor"] > 0.02).all()
    assert not found["significant"].any()


def test_warnings(spikes):
    with pytest.warns(UserWarning, match="Every bin of column 'a'"):
        information_modification(spikes.assign(a=spikes["a"] + 1))
    with pytest.warns(UserWarning, match="too few samples"):
        information_modification(spikes[:300], history=(1,) * 6)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda X: X[["a"]], {}, "a pair needs two"),
        (lambda X: X.assign(b=X["b"] / 2), {}, "fractional values in column 'b'"),
        (lambda X: X.assign(b="quiet"), {}, "text in column 'b'"),
        (lambda X: X[:9], {}, "history spans 9 rows"),
        (lambda X: X, {"groups": np.arange(1500) // 5}, "a trial in groups has only 5"),
        (lambda X: X, {"remove": "trend"}, "cannot be centred"),
        (lambda X: X, {"history": 3}, "must list window lengths"),
        (lambda X: X, {"history": (1, 0)}, "Each window"),
        (lambda X: X, {"history": (1,) * 10}, "at most nine"),
    ],
)
def test_refusals(spikes, change, settings, message):
    with pytest.raises(ValueError, match=message):
        information_modification(change(spikes), **settings)
