"""
Triplets of channels around the onset of a seizure
==================================================

The analysis of Erramuzpe et al. (2015) on another patient: 84 intracranial channels from the
Fragility study (OpenNeuro ds003029), in the second before the onset and the second after it. We
score all 95,284 triplets in each band. Delta and theta are left out, as a second holds too few of
their cycles.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd

from sklearn_hoi import InteractionInformation
from sklearn_hoi.datasets import fetch_seizure_ecog
from sklearn_hoi.interaction import choose_fixed_channel, local_synchronization_index
from sklearn_hoi.plot import (
    ElectrodeGridDisplay,
    InteractionDistributionDisplay,
    InteractionSliceDisplay,
)
from sklearn_hoi.preprocessing import BandPassFilter

ecog = fetch_seizure_ecog()
in_zone = ecog.data.columns.isin(ecog.onset_zone)
bands = ["alpha", "beta", "gamma"]
periods = {"before": ecog.times < 0, "after": (ecog.times >= 0) & (ecog.times < 1)}

# Each period is filtered by itself, so that the seizure does not leak backwards.
signals, fits = {}, {}
for band in bands:
    band_pass = BandPassFilter(band, ecog.sampling_rate).set_output(transform="pandas")
    for period, rows in periods.items():
        signals[band, period] = band_pass.fit_transform(ecog.data[rows])
        fits[band, period] = InteractionInformation().fit(signals[band, period])

# %%
# Each channel's redundancy and synergy
# -------------------------------------
_, axes = plt.subplots(2, 3, figsize=(11, 7), layout="constrained")
ranks = {}
for row, criterion in zip(axes, ["redundancy", "synergy"], strict=True):
    for ax, band in zip(row, bands, strict=True):
        before, after = (getattr(fits[band, period], f"{criterion}_") for period in periods)
        ax.scatter(before[~in_zone], after[~in_zone], s=12, color="grey", label="other channels")
        ax.scatter(before[in_zone], after[in_zone], marker="^", color="black", label="onset zone")
        ax.axline((0, 0), slope=1, color="grey", linewidth=0.8)
        name = criterion.capitalize()
        ax.set(title=band, xlabel=f"{name} before (bits)", ylabel=f"{name} after (bits)")
        for period, values in zip(periods, (before, after), strict=True):
            rank = pd.Series(values).rank(pct=True)[in_zone].median()
            ranks.setdefault((criterion, period), {})[band] = rank
axes[0, 0].legend(frameon=False)
print("Median percentile of the onset zone among all channels:")
print((100 * pd.DataFrame(ranks)).round())

# %%
# The gamma band after the onset
# ------------------------------
# With ``alpha``, a triplet has to beat the most extreme triplet of 97.5 % of the surrogates.
gamma = signals["gamma", "after"]
tested = InteractionInformation(alpha=0.05, random_state=0).fit(gamma)
passed = tested.triplets_.query("pvalue <= 0.05")["value"]
print(f"Significant: {(passed > 0).sum()} redundant and {(passed < 0).sum()} synergistic triplets")

_, (left, right) = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
InteractionDistributionDisplay.from_estimator(tested, ax=left)
InteractionSliceDisplay.from_estimator(tested, choose_fixed_channel(gamma, "degree"), ax=right)

# %%
# On the electrodes
# -----------------
# A row for each row of the grid, and for each strip or depth electrode. The clinical onset zone
# is outlined. The file has no coordinates, so the places follow from the names.
others = ecog.data.columns[~ecog.data.columns.isin(ecog.grid.ravel())]
strips = others.groupby(others.str.rstrip("0123456789")).values()
layout = [*ecog.grid.tolist(), *([*names, *[None] * (8 - len(names))] for names in strips)]

_, axes = plt.subplots(1, 2, figsize=(11, 7), layout="constrained")
for ax, criterion in zip(axes, ["redundancy", "synergy"], strict=True):
    ElectrodeGridDisplay.from_estimator(
        fits["gamma", "after"], layout, criterion=criterion, marked=ecog.onset_zone, ax=ax
    )
plt.show()

synchrony = local_synchronization_index(gamma, ecog.grid)
redundancy = pd.Series(fits["gamma", "after"].redundancy_, index=gamma.columns)
agreement = synchrony.corr(redundancy, method="spearman")
print(f"Rank correlation of local synchronisation and redundancy on the grid: {agreement:.2f}")

# %%
# What this recording shows
# -------------------------
# Before the onset, the onset zone ranks high in beta and gamma synergy, and after it no longer
# does. In gamma after the onset, only a few triplets pass the test, all redundant; the strongest
# channels lie on the ATT strip, beside the zone and not in it. On the grid, redundancy goes with
# local synchronisation. The sums above count every triplet, and in the slow bands chance
# correlations make up much of them. This is two seconds of one seizure, and supports no clinical
# conclusion.
