import sys
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_hoi.interaction import channel_index, choose_fixed_channel, local_synchronization_index
from tests import slow

X = pd.DataFrame(slow.linked_data("gaussian", p=9)[0], columns=list("abcdefghi"))
GRID = [["h", "b", "c"], ["d", None, "f"], ["g", "a", "e"]]
NEIGHBORS = {"a": "gdfe", "b": "hcdf", "c": "bf", "d": "hbga", "e": "af", "f": "bcae"}
NEIGHBORS |= {"g": "da", "h": "bd"}


@pytest.mark.parametrize("window", [None, 100])
def test_synchronization_follows_the_definition(window):
    length = window or 300
    links = sum(X[t : t + length].corr().abs() for t in range(0, 300, length)) * length / 300
    index = local_synchronization_index(X.assign(i=list("xy") * 150), GRID, window=window)
    assert index.index.tolist() == list(NEIGHBORS)
    assert_allclose(index, [links.loc[k, list(near)].mean() for k, near in NEIGHBORS.items()])
    for gap in (-1, np.nan):
        by_position = [[7, 1, 2], [3, gap, 5], [6, 0, 4]]
        groups = np.arange(300) // length
        assert_allclose(local_synchronization_index(X.values, by_position, groups=groups), index)


def test_a_flat_or_lone_electrode_has_no_index():
    with pytest.warns(UserWarning, match="NaN for columns 'c', 'd'"):
        index = local_synchronization_index(X.assign(c=1.0), [["a", "b", "c", "d"]])
    link = abs(X["a"].corr(X["b"]))
    assert_allclose(index, [link, link, np.nan, np.nan])


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (["a", "b"], "rows of equal length"),
        ([["a", "b"], ["c"]], "rows of equal length"),
        ([["a", "z"]], "grid holds 'z'"),
        ([["a", 0]], "'a' more than once"),
        ([[None, None]], "no electrode"),
    ],
)
def test_bad_grids(grid, message):
    with pytest.raises(ValueError, match=message):
        local_synchronization_index(X, grid)


@pytest.mark.parametrize("method", ["gaussian", "discrete"])
def test_entropy(method):
    data = slow.linked_data(method)[0]
    expected = [slow.entropy([column], method, method == "discrete") for column in data.T]
    assert_allclose(channel_index(data), expected)
    padded = np.column_stack([data, np.ones(300)])
    assert choose_fixed_channel(padded) == np.argmax(expected)
    assert choose_fixed_channel(padded, "min_entropy") == np.argmin(expected)


def test_graph_measures_follow_their_definitions():
    data = X.iloc[:, :5]
    links = data.corr().abs().to_numpy() * (1 - np.eye(5))
    roots = np.cbrt(links / links.max())
    between = np.zeros(5)
    for start, end in permutations(range(5), 2):
        inner = set(range(5)) - {start, end}
        paths = [(start, *via, end) for n in range(4) for via in permutations(inner, n)]
        shortest = min(paths, key=lambda path: (1 / links[path[:-1], path[1:]]).sum())
        between[list(shortest[1:-1])] += 1 / 12
    expected = {
        "degree": links.sum(axis=1),
        "clustering": np.diag(roots @ roots @ roots) / 12,
        "betweenness": between,
    }
    for name, values in expected.items():
        assert_allclose(channel_index(data, name), values)
        assert choose_fixed_channel(data, name) == data.columns[values.argmax()]


def test_an_evoked_response_is_no_link_and_gains_stay_in_the_entropy():
    rng = np.random.default_rng(0)
    epochs = (rng.normal(size=(20, 3, 60)) + 3 * np.sin(np.arange(60) / 5)) * [[1], [2], [4]]
    epochs = rng.lognormal(size=(20, 1, 1)) * epochs + rng.normal(0, 9, size=(20, 3, 1))
    assert channel_index(epochs, "degree").max() < 0.3
    assert channel_index(epochs, "degree", remove=None).min() > 1.5
    assert local_synchronization_index(epochs, [[0, 1, 2]]).max() < 0.15
    assert_allclose(np.diff(channel_index(epochs)), 1, atol=0.05)


def test_errors(monkeypatch):
    with pytest.raises(ValueError, match="by must be one of"):
        choose_fixed_channel(X, "entropy")
    with pytest.raises(ValueError, match="Every column of X is constant"):
        choose_fixed_channel(np.ones((10, 3)))
    with pytest.raises(ValueError, match="text in column 'i'"):
        channel_index(X.assign(i=list("xy") * 150), "degree")
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r"\[graph\]"):
        choose_fixed_channel(X, "betweenness")
