"""Results of the time-resolved analyses, as curves."""

from collections.abc import Sequence
from itertools import compress, cycle
from typing import Any

import numpy as np
import pandas as pd

from sklearn_hoi.plot._style import MODE_COLORS, OTHER_COLORS, axes_or_new, colormap


class TimeCourseDisplay:
    """Curves over time, averaged over targets and any other column that they are not split by.

    Parameters
    ----------
    curves : DataFrame
        Values in bits, with a row per time and a column per curve.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    lines_ : list of matplotlib Line2D

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import time_resolved
    >>> from sklearn_hoi.plot import TimeCourseDisplay
    >>> epochs = np.random.default_rng(0).normal(size=(100, 4, 5))
    >>> display = TimeCourseDisplay.from_results(time_resolved.multiplets(epochs, order=2))
    >>> [line.get_label() for line in display.lines_]
    ['redundancy, order 2', 'synergy, order 2']
    """

    def __init__(self, curves: pd.DataFrame) -> None:
        self.curves = curves

    @classmethod
    def from_results(
        cls,
        results: pd.DataFrame,
        *,
        by: str | Sequence[str] | None = None,
        ax: Any = None,
        xlabel: str = "Time",
        ylabel: str = "Information (bits)",
    ) -> "TimeCourseDisplay":
        """Plot a result of :mod:`sklearn_hoi.time_resolved`.

        Parameters
        ----------
        results : DataFrame
            It has the columns ``time`` and ``value``.
        by : str or list of str, optional
            The columns that split the curves; by default ``mode`` and ``order``, if present.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        xlabel, ylabel : str
            The axis labels. Put the unit of your times in ``xlabel``.

        Returns
        -------
        TimeCourseDisplay
        """
        if by is None:
            by = [name for name in ("mode", "order") if name in results]
        by = [by] if isinstance(by, str) else list(by)
        if missing := [name for name in ("time", "value", *by) if name not in results]:
            raise ValueError(f"results lacks the columns {missing}; it has {list(results)}.")
        means = results.groupby(["time", *by], observed=True)["value"].mean()
        curves = means.unstack(by).sort_index(axis=1) if by else means.to_frame()
        return cls(curves).plot(ax, xlabel=xlabel, ylabel=ylabel)

    def plot(
        self, ax: Any = None, *, xlabel: str = "Time", ylabel: str = "Information (bits)"
    ) -> "TimeCourseDisplay":
        """Draw on ``ax``, or in a new figure, and return the display."""
        ax = axes_or_new(ax)
        self.ax_, self.figure_, self.lines_ = ax, ax.figure, []
        keys = self.curves.columns.to_frame(index=False)
        orders = np.unique(keys["order"]) if "order" in keys else np.empty(0)
        for (_, curve), key, color in zip(
            self.curves.items(), keys.to_dict("records"), cycle(OTHER_COLORS)
        ):
            if key.get("mode") in MODE_COLORS:  # larger multiplets are darker
                depth = (
                    (np.searchsorted(orders, key["order"]) + 1) / len(orders) if len(orders) else 1
                )
                color = colormap("white", MODE_COLORS[key["mode"]])(0.25 + 0.75 * depth)
            label = ", ".join(
                f"order {v}" if name == "order" else str(v) for name, v in key.items()
            )
            self.lines_ += ax.plot(curve.index, curve, color=color, label=label)
        ax.set(xlabel=xlabel, ylabel=ylabel)
        if len(self.lines_) > 1:
            # Between the smallest and the largest order, the shade is legend enough.
            ends = keys["order"].isin(orders[[0, -1]]) if len(orders) > 3 else [True] * len(keys)
            ax.legend(handles=list(compress(self.lines_, ends)), frameon=False, fontsize="small")
        return self
