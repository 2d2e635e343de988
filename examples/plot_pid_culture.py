"""
Information modification in a maturing culture
==============================================

Wibral et al. (2017) asked what an electrode's own past and another electrode's past tell about
its next 8 ms, as a cortical culture matures. Here is their analysis on another laboratory's
culture: well A3 of Cotterill et al. (2016), with 16 electrodes, from day 5 to day 23 in vitro.
"""

# %%
# Decompose all 240 ordered pairs on each day
# -------------------------------------------
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_hoi.datasets import fetch_culture_spikes
from sklearn_hoi.model_selection import compare_medians
from sklearn_hoi.pid import information_modification
from sklearn_hoi.plot import AtomsDisplay
from sklearn_hoi.preprocessing import bin_spikes

days = [5, 7, 9, 12, 23]
atoms = ["unique_own", "unique_source", "shared", "synergy"]
spikes = {}
for day in days:
    culture = fetch_culture_spikes(day, well="A3")
    spikes[day] = bin_spikes(culture.spike_times, 0.008, start=culture.start, stop=culture.stop)

pairs = pd.concat(
    information_modification(spikes[day], normalize=True).assign(day=day) for day in days
)
pairs.groupby("day")[["joint", *atoms]].median().round(4)

# %%
# ``joint`` is in bits, and the atoms are shares of it.
mean_shares = pairs.groupby("day")[atoms].mean().rename_axis("Day in vitro")
display = AtomsDisplay(mean_shares, normalized=True).plot()
_ = display.ax_.set_title("Mean over the 240 pairs")

# %%
# Test the days against each other
# --------------------------------
# The same pairs are recorded each day, so the tests are paired. ``compare_medians`` corrects for
# the ten pairs of days, and dividing the level by five corrects for the five measures.
tests = {
    measure: compare_medians(
        pairs[measure], pairs["day"], paired=True, alpha=0.05 / 5, random_state=0
    )
    for measure in ["joint", *atoms]
}
pvalues = {
    measure: test.set_index(["condition_1", "condition_2"])["pvalue"]
    for measure, test in tests.items()
}
pd.DataFrame(pvalues).rename_axis(["day", "later day"]).round(3)

# %%
# Each dot is a pair and the line joins the medians. Bars above join days that differ.
figure, axes = plt.subplots(2, 3, figsize=(11, 7), layout="constrained")
jitter = np.random.default_rng(0).uniform(-0.2, 0.2, 240)
styles = {"joint": ("Joint information", "black")} | {
    atom: (bars.get_label(), bars[0].get_facecolor()) for atom, bars in display.bars_.items()
}
for ax, (measure, (title, color)) in zip(axes.flat, styles.items(), strict=False):
    values = np.reshape(pairs[measure].to_numpy(), (len(days), -1))
    ax.scatter(np.arange(len(days))[:, None] + jitter, values, s=4, color=color, alpha=0.3)
    ax.plot(np.median(values, axis=1), "ko-", markerfacecolor="white")
    for level, test in enumerate(tests[measure].query("significant").itertuples()):
        ends = days.index(test.condition_1), days.index(test.condition_2)
        height = 0.82 + 0.018 * level
        ax.plot(ends, [height, height], "k", linewidth=0.8, transform=ax.get_xaxis_transform())
    ax.set_xticks(range(len(days)), days)
    ax.set(title=title, xlabel="Day in vitro")
    if measure == "joint":
        ax.set(yscale="log", ylim=(1e-6, 10), ylabel="Information (bits)")
    else:
        ax.set(ylim=(-0.02, 1.28), yticks=[0, 0.5, 1], ylabel="Share of the joint information")

# The last panel shows the bias. Rotating each electrode by its own offset keeps its own
# history and breaks every link, so any synergy that is left comes from sampling.
synergy = {"Recorded": [], "Electrodes rotated": []}
for day, recorded in pairs.groupby("day"):
    offset = len(spikes[day]) // 16
    rotated = [np.roll(train, k * offset) for k, train in enumerate(spikes[day].to_numpy().T)]
    synergy["Recorded"].append((recorded["synergy"] * recorded["joint"]).median())
    synergy["Electrodes rotated"].append(
        information_modification(np.transpose(rotated))["synergy"].median()
    )
ax = axes.flat[-1]
for (label, medians), line in zip(synergy.items(), ["o-", "s:"], strict=True):
    ax.semilogy(medians, line, color=styles["synergy"][1], label=label)
ax.set_xticks(range(len(days)), days)
ax.set(title="Synergy and its floor", xlabel="Day in vitro", ylabel="Median synergy (bits)")
ax.legend(frameon=False)
plt.show()

# %%
# What this culture shows
# -----------------------
# The joint information grows about 25-fold from day 5 to day 12, and then levels off. From day 7
# on, about 60 % of it is shared: the two pasts mostly say the same thing. Synergy grows with the
# joint information and stays about ten times its floor, but its share holds near 11 %, and no two
# days differ in it. So this culture does not show the rise and collapse of that share that the
# paper reports for its own. Pairs that share an electrode are not independent, so the tests
# describe this one well, and not cultures in general.
