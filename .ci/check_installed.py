"""Run each estimator from an installation with no extras, or with ``[fast]`` alone.

The argument is the engine to use: "numpy" or "numba".
"""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import sklearn_hoi
from sklearn_hoi.multiplets import search_multiplets

package, engine = Path(sklearn_hoi.__file__).parent, sys.argv[1]
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()
assert find_spec("matplotlib") is None
assert (find_spec("numba") is not None) == (engine == "numba")
sklearn_hoi.set_config(engine=engine)

X = np.random.default_rng(0).normal(size=(500, 6))
y = X[:, 0] + X[:, 1] + np.roll(X[:, 0] + X[:, 1], 1)
for estimator in (
    sklearn_hoi.BROJAPID(),
    sklearn_hoi.DynamicOInfoSelector(),
    sklearn_hoi.InteractionInformation(),
    sklearn_hoi.KernelGrangerPSI(),
    sklearn_hoi.SynergyRedundancySelector(2),
):
    score = make_pipeline(estimator, Ridge()).fit(X, y).score(X, y)
    print(f"{estimator}: R2 {score:.2f}")
    assert score > 0.4

channels = np.column_stack([X, y])
assert search_multiplets(channels, mode="synergy", n_best=1)["features"][0] == (0, 1, 6)
assert sklearn_hoi.MultipletFeatures(n_multiplets=2).fit_transform([channels] * 3).shape == (3, 2)
assert ("numba" in sys.modules) == (engine == "numba")
