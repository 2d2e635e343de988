"""Run a Pipeline with each estimator, from an installation with no extras."""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import sklearn_hoi

package = Path(sklearn_hoi.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()
assert find_spec("matplotlib") is None

X = np.random.default_rng(0).normal(size=(500, 6))
y = X[:, 0] + X[:, 1] + np.roll(X[:, 0] + X[:, 1], 1)
for name in sklearn_hoi.__all__:
    if not hasattr(getattr(sklearn_hoi, name), "fit") or name == "MultipletFeatures":
        continue
    score = make_pipeline(getattr(sklearn_hoi, name)(), Ridge()).fit(X, y).score(X, y)
    print(f"{name}: R2 {score:.2f}")
    assert score > 0.4
