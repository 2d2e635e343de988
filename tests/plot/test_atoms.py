import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.colors import same_color
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from sklearn_hoi.datasets import make_logic_gate
from sklearn_hoi.pid import BROJAPID, information_modification
from sklearn_hoi.plot import AtomsDisplay
from sklearn_hoi.plot._style import REDUNDANCY, SYNERGY


def test_bars_stack_up_to_the_joint_information():
    X, y = make_logic_gate("and", n_noise_features=1, random_state=0)
    pid = BROJAPID(
        pairs=[(0, 2), ([0, 2], 1), (1, 2)], alpha=0.2, n_permutations=9, random_state=0
    ).fit(X, y)
    display = AtomsDisplay.from_estimator(pid, n_pairs=2)
    ends = [bar.get_x() + bar.get_width() for bar in display.bars_["synergy"]]
    assert_allclose(ends, pid.results_["joint"][:2])
    assert_allclose(display.ax_.lines[0].get_xdata(), pid.floor_["joint"][:2])
    assert display.ax_.get_yticklabels()[0].get_text() == "0 + 2, 1"
    failed = pid.results_.head(2).query("pvalue > 0.2")["joint"]
    assert len(failed) == 1
    assert_allclose(display.ax_.containers[-1].datavalues, failed)
    assert "bits" in display.ax_.get_xlabel()
    assert same_color(display.bars_["shared"][0].get_facecolor(), REDUNDANCY)
    assert same_color(display.bars_["synergy"][0].get_facecolor(), SYNERGY)


def test_shares_of_information_modification():
    shares = information_modification(make_logic_gate(random_state=0)[0], normalize=True)
    figure, ax = plt.subplots()
    display = AtomsDisplay(shares, normalized=True).plot(ax)
    assert (display.ax_, display.figure_) == (ax, figure)
    assert_allclose(display.bars_["unique_own"].datavalues, shares["unique_own"], atol=1e-12)
    assert "Share" in ax.get_xlabel()


def test_refusals():
    with pytest.raises(NotFittedError):
        AtomsDisplay.from_estimator(BROJAPID())
    with pytest.raises(ValueError, match="needs the columns"):
        AtomsDisplay(pd.DataFrame({"synergy": [1]})).plot()
