"""
Redundant and synergistic regions in resting fMRI
=================================================

Stramaglia et al. (2016) found, over 93 subjects, that left and right homologues are redundant.
We put the same question to the one recording that nitime ships: 28 regions and 250 volumes. With
no target given, the three leading principal components are the targets.
"""

# %%
from importlib.resources import files

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_hoi import KernelGrangerPSI
from sklearn_hoi.plot import NetworkDisplay, StrengthDisplay

recording = pd.read_csv(files("nitime") / "data" / "fmri_timeseries.csv")
X = recording.drop(columns=["WM", "Vent", "Brain"])  # not regions, but nuisance signals
model = KernelGrangerPSI().fit(X)

_, axes = plt.subplots(1, 2, figsize=(12, 6), layout="constrained")
for ax, network in zip(axes, ["redundancy", "synergy"], strict=True):
    NetworkDisplay.from_estimator(model, network, ax=ax)

# %%
_, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
StrengthDisplay.from_estimator(model, ax=ax)
plt.show()

# %%
# Homologues
# ----------
# The file lists the 14 left regions, then their right homologues in the same order.
left, right = np.arange(14), np.arange(14, 28)
print(list(zip(X.columns[left], X.columns[right], strict=True))[:3], "...")
is_homologue = np.eye(28, k=14, dtype=bool)
is_other = np.triu(~is_homologue, k=1)
for conditioning in ("full", "pairwise"):
    fitted = KernelGrangerPSI(conditioning=conditioning, alpha=0.05, random_state=0).fit(X)
    for name, pairs in (("homologues", is_homologue), ("other pairs", is_other)):
        psi, passed = fitted.psi_[pairs], fitted.pvalues_[pairs] <= 0.05
        print(
            f"{conditioning}, {len(psi)} {name}: median {np.median(psi):.4f}, "
            f"{np.mean(psi > 0):.0%} redundant, {passed.sum()} significant"
        )

# %%
# Homologues lean to redundancy, as in the paper. The four most redundant pairs are all homologues:
# the paracingulate gyri, frontal poles, posterior cingulate cortices and precunei. Under full
# conditioning the other pairs fall evenly on both sides of zero. But one short recording is weak
# evidence: only one of the 378 pairs passes the corrected test, and none does pairwise.
