import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

from sklearn_hoi import DynamicOInfoSelector
from sklearn_hoi.datasets import make_planted_drivers
from sklearn_hoi.plot import SearchPathDisplay


def test_each_step_is_drawn_named_and_over_its_null():
    selector = DynamicOInfoSelector(5, alpha=0.01, random_state=0)
    path = selector.fit(*make_planted_drivers(random_state=0)).path_.query("mode == 'redundancy'")
    display = SearchPathDisplay.from_estimator(selector, mode="redundancy")
    assert_array_equal(display.lines_["redundancy"].get_xydata(), path[["order", "value"]])
    assert len(display.ax_.collections) == len(path) == 3
    assert display.ax_.texts[1].get_text() == f"+{selector.multiplets_['redundancy'][2]}"
    assert display.ax_.lines[1].get_xdata().tolist() == [4]  # the hollow step that failed
    assert display.ax_.get_legend().texts[-1].get_text() == "failed the test"
    assert "bits" in display.ax_.get_ylabel()


def test_it_needs_a_fitted_selector_and_one_of_its_modes():
    with pytest.raises(NotFittedError):
        SearchPathDisplay.from_estimator(DynamicOInfoSelector())
    selector = DynamicOInfoSelector().fit(*make_planted_drivers(100, random_state=0))
    with pytest.raises(ValueError, match="mode must be one of"):
        SearchPathDisplay.from_estimator(selector, mode="informative")
