"""
Redundancy and synergy during a decision
========================================

The analysis of Stramaglia et al. (2021): 169 prefrontal neurons of a monkey, in 1778 trials of a
motion task (recorded by the Kiani lab). H neurons encode the decision before the go cue, M
neurons only after it, and L neurons never. The 52 H neurons are the targets.

Spike counts are full of ties. The paper ranks equal counts by trial number (``ties="ordinal"``);
our default gives them their mean rank. Every figure shows both.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_hoi import time_resolved
from sklearn_hoi.datasets import fetch_decision_spikes
from sklearn_hoi.plot import TimeCourseDisplay

recording = fetch_decision_spikes()
epochs, times, classes = recording.epochs[:, :, 18:32], recording.times[18:32], recording.classes
common = {"targets": np.flatnonzero(classes == "H"), "times": times}
RULES = {"ordinal": "Ordinal ties, as published", "average": "Average ties"}
TIME = "Time from the go cue (ms)"


def panels(n_rows, sharey="row"):
    """A new figure, as a column of axes for each tie rule."""
    size = (10, 0.5 + 2.8 * n_rows)
    _, axes = plt.subplots(
        n_rows, 2, figsize=size, sharey=sharey, layout="constrained", squeeze=False
    )
    for ax, title in zip(axes[0], RULES.values(), strict=True):
        ax.set_title(title)
    return zip(RULES, axes.T, strict=True)


# %%
# Transfer entropy, and O-information within a time bin
# -----------------------------------------------------
for ties, (pairwise, whole, within) in panels(3):
    transfer = time_resolved.transfer_entropy(epochs, ties=ties, **common)
    transfer["from"] = [f"from {name} neurons" for name in classes[transfer["source"]]]
    TimeCourseDisplay.from_results(
        transfer, by="from", ax=pairwise, xlabel=TIME, ylabel="Pairwise transfer entropy (bits)"
    )
    transfer = time_resolved.global_transfer_entropy(epochs, ties=ties, **common)
    TimeCourseDisplay.from_results(
        transfer, ax=whole, xlabel=TIME, ylabel="Global transfer entropy (bits)"
    )
    sets = {f"{name} neurons": classes == name for name in "HML"} | {"all": classes != ""}
    balance = pd.concat(
        time_resolved.o_information(epochs[:, chosen], times=times, ties=ties).assign(set=name)
        for name, chosen in sets.items()
    )
    TimeCourseDisplay.from_results(
        balance, by="set", ax=within, xlabel=TIME, ylabel="O-information (bits)"
    )

# %%
# The best multiplets of 2 to 10 neurons
# --------------------------------------
found = {ties: time_resolved.multiplets(epochs, order=10, ties=ties, **common) for ties in RULES}
colors = {}
for ties, axes in panels(2):
    found[ties]["value"] *= np.where(found[ties]["mode"] == "synergy", -1, 1)
    for ax, (mode, results) in zip(axes, found[ties].groupby("mode"), strict=True):
        label = f"{mode.capitalize()} (bits)"
        display = TimeCourseDisplay.from_results(results, ax=ax, xlabel=TIME, ylabel=label)
        colors[mode] = display.lines_[-1].get_color()
        largest = display.curves[mode, 10]
        print(
            f"{ties} ties, {mode} of 10: {largest.iloc[0]:.3f} bit at first, "
            f"peak {largest.max():.3f} at {largest.idxmax()} ms"
        )

# %%
# When each target peaks
# ----------------------
for ties, (ax,) in panels(1):
    curves = found[ties].query("order == 10").set_index("time").groupby(["mode", "target"])
    latencies = curves["value"].idxmax().unstack("mode")
    ax.hist(latencies, times - 50, color=list(colors.values()), label=list(colors))
    ax.set(xlabel="Latency of the peak (ms)", ylabel="Target neurons")
    ax.legend(frameon=False)
    print(f"{ties} ties, mean latency in ms: {latencies.mean().round().to_dict()}")

# %%
# Who is in the multiplets, at 300 ms
# -----------------------------------
for ties, axes in panels(2):
    members = found[ties].query("time == 300").explode("features", ignore_index=True)
    members["class"] = classes[members["features"].astype(int)]
    for ax, (mode, rows) in zip(axes, members.groupby("mode"), strict=True):
        shares = pd.crosstab(rows["order"], rows["class"], normalize="index")[["H", "M", "L"]]
        shares.plot(ax=ax, style=["o-", "s--", "^:"], color=colors[mode], ylim=(0, 1))
        ax.set(xlabel="Multiplet size", ylabel=f"Share of the members, {mode}")
        ax.legend(frameon=False, ncols=3)

# %%
# What the tie rule changes
# -------------------------
# Shuffling each neuron's trials on its own breaks every link, so whatever is left is an artefact.
rng = np.random.default_rng(0)
shuffled = np.stack([rng.permutation(neuron) for neuron in epochs[:, :, :2].swapaxes(0, 1)], axis=1)
for ties in RULES:
    floor = time_resolved.multiplets(
        shuffled, targets=common["targets"], order=10, mode="redundancy", ties=ties
    )
    mean = floor.query("order == 10")["value"].mean()
    print(f"{ties} ties, redundancy of 10 with no link: {mean:.3f} bit")
plt.show()

# %%
# Ordinal ranks write the trial number into every neuron, and that passes for shared signal. It
# makes up most of the published baseline of redundancy, and nearly all the transfer entropy from L
# neurons. With average ties the peak of redundancy hardly moves, and that of synergy is halved.
# Both stay at 300 ms, synergy still peaks a little later than redundancy, and L neurons still
# join only the synergistic multiplets, though fewer of them.
