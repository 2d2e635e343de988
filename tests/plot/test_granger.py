import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_hoi import BROJAPID, KernelGrangerPSI
from sklearn_hoi.datasets import make_hidden_source
from sklearn_hoi.plot import NetworkDisplay, StrengthDisplay

X, y = make_hidden_source(n_noise=3, random_state=0)


@pytest.mark.parametrize("network", ["redundancy", "synergy"])
def test_the_matrix_follows_its_labels(network):
    model = KernelGrangerPSI().fit(X, y)
    display = NetworkDisplay.from_estimator(model, network)
    order = X.columns.get_indexer([label.get_text() for label in display.ax_.get_xticklabels()])
    weights = getattr(model, f"{network}_")
    assert_array_equal(display.image_.get_array(), weights[np.ix_(order, order)])
    assert len(display.dendrogram_ax_.lines) == 4


def test_synergy_points_down():
    model = KernelGrangerPSI().fit(X, y)
    bars = StrengthDisplay.from_estimator(model).bars_
    assert_array_equal(bars["redundancy"].datavalues, model.redundancy_strength_)
    assert_array_equal(bars["synergy"].datavalues, -model.synergy_strength_)


def test_refusals():
    with pytest.raises(ValueError, match="Pass a KernelGrangerPSI"):
        StrengthDisplay.from_estimator(BROJAPID().fit(X, y))
    with pytest.raises(ValueError, match="takes two features"):
        NetworkDisplay.from_estimator(KernelGrangerPSI().fit(X[["x1"]], y))
