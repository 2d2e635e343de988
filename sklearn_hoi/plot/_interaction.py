"""Slices, distributions and electrode maps of interaction information."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklearn_hoi._validation import MISSING, check_integer, check_option, locate_grid
from sklearn_hoi.plot._fitted import feature_labels, require_fitted
from sklearn_hoi.plot._style import (
    MODE_COLORS,
    NEUTRAL,
    REDUNDANCY,
    SYNERGY,
    axes_or_new,
    colormap,
    label_ticks,
)

VALUE_LABEL = "Interaction information (bits)"
BLANK = "#DDDDDD"


class InteractionSliceDisplay:
    """The interaction information of every two channels with a fixed third, as a matrix.

    Cells in which a channel repeats hold a mutual information or an entropy. They would swamp the
    colour scale, so they are grey.

    Parameters
    ----------
    values : DataFrame of shape (n_channels, n_channels)
        The result of :meth:`~sklearn_hoi.InteractionInformation.slice`.
    fixed : str or int, optional
        The label of the fixed channel or target.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    image_ : matplotlib AxesImage

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import InteractionInformation
    >>> from sklearn_hoi.plot import InteractionSliceDisplay
    >>> fitted = InteractionInformation().fit(np.random.default_rng(0).normal(size=(200, 6)))
    >>> InteractionSliceDisplay.from_estimator(fitted, 2).ax_.get_title()
    'With 2 held fixed'
    """

    def __init__(self, values: pd.DataFrame, *, fixed: Hashable | None = None) -> None:
        self.values = values
        self.fixed = fixed

    @classmethod
    def from_estimator(
        cls, estimator: Any, feature: str | int | None = None, *, ax: Any = None
    ) -> "InteractionSliceDisplay":
        """Plot one slice of a fitted estimator.

        Parameters
        ----------
        estimator : InteractionInformation
            The fitted estimator.
        feature : str or int, optional
            The name or position of the channel to fix. After a fit with ``y``, by default that.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        InteractionSliceDisplay
        """
        values = _checked(estimator).slice(feature)
        if feature is None:
            feature = estimator.triplets_["third"].iloc[0]
        elif not isinstance(feature, str):
            feature = values.index[feature]
        return cls(values, fixed=feature).plot(ax)

    def plot(self, ax: Any = None) -> "InteractionSliceDisplay":
        """Draw on ``ax``, or in a new figure, and return the display."""
        ax, labels = axes_or_new(ax), self.values.index
        is_fixed = np.array([label == self.fixed for label in labels])
        repeats = np.eye(len(labels), dtype=bool) | is_fixed | is_fixed[:, None]
        values = np.where(repeats, np.nan, self.values.to_numpy(dtype=float))
        limit = _largest_finite(np.abs(values))
        colors = colormap(SYNERGY, "white", REDUNDANCY).with_extremes(bad=BLANK)
        self.ax_, self.figure_ = ax, ax.figure
        self.image_ = ax.imshow(values.clip(-limit, limit), colors, vmin=-limit, vmax=limit)
        ax.figure.colorbar(self.image_, ax=ax, label=VALUE_LABEL)

        label_ticks(ax, labels, "xy")
        ax.set(xlabel="Second channel", ylabel="First channel")
        if self.fixed is not None:
            ax.set_title(f"With {self.fixed} held fixed")
        return self


class InteractionDistributionDisplay:
    """A histogram of the triplets' values, against the extremes of the surrogates.

    Infinite values are left out.

    Parameters
    ----------
    triplets : DataFrame
        An estimator's ``triplets_``.
    null_distribution : DataFrame, optional
        Its ``null_distribution_``.
    alpha : float, optional
        The level of the test. Triplets that fail it are pale.
    n_bins : int, default=60
        The number of bars.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    counts_ : dict
        The heights of the bars, by their label in the legend.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import InteractionInformation
    >>> from sklearn_hoi.plot import InteractionDistributionDisplay
    >>> X = np.random.default_rng(0).normal(size=(200, 6))
    >>> fitted = InteractionInformation(alpha=0.05, random_state=0).fit(X)
    >>> int(InteractionDistributionDisplay.from_estimator(fitted).counts_["not significant"].sum())
    20
    """

    def __init__(
        self,
        triplets: pd.DataFrame,
        *,
        null_distribution: pd.DataFrame | None = None,
        alpha: float | None = None,
        n_bins: int = 60,
    ) -> None:
        self.triplets = triplets
        self.null_distribution = null_distribution
        self.alpha = alpha
        self.n_bins = n_bins

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, n_bins: int = 60, ax: Any = None
    ) -> "InteractionDistributionDisplay":
        """Plot a fitted estimator. If its ``triplets_`` was cut, the title says so.

        Parameters
        ----------
        estimator : InteractionInformation
            The fitted estimator. The null is drawn if it had an ``alpha``.
        n_bins : int, default=60
            The number of bars.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        InteractionDistributionDisplay
        """
        triplets, null = _checked(estimator).triplets_, estimator.null_distribution_
        display = cls(triplets, null_distribution=null, alpha=estimator.alpha, n_bins=n_bins)
        display.plot(ax)
        if estimator.truncated_:
            display.ax_.set_title(f"The outer {len(triplets):,} of {estimator.n_triplets_:,}")
        return display

    def plot(self, ax: Any = None) -> "InteractionDistributionDisplay":
        """Draw on ``ax``, or in a new figure, and return the display."""
        check_integer("n_bins", self.n_bins, 1)
        ax = axes_or_new(ax)
        self.ax_, self.figure_, self.counts_ = ax, ax.figure, {}
        values = self.triplets["value"].to_numpy()
        null = np.empty(0) if self.null_distribution is None else np.ravel(self.null_distribution)
        edges = self._edges(np.concatenate([values, null]))
        failed = self.triplets["pvalue"].to_numpy() > (self.alpha or np.inf)
        layers = {
            "not significant": (failed, BLANK),
            "synergy": (~failed & (values < 0), SYNERGY),
            "redundancy": (~failed & (values >= 0), REDUNDANCY),
        }
        below = np.zeros(len(edges) - 1)
        for label, (chosen, color) in layers.items():
            if chosen.any():
                self.counts_[label] = counts = np.histogram(values[chosen], edges)[0]
                ax.bar(
                    edges[:-1], counts, np.diff(edges), below, align="edge", fc=color, label=label
                )
                below = below + counts
        if len(null):
            label = "extremes of each surrogate"
            self.counts_[label] = np.histogram(null, edges)[0]
            ax.stairs(self.counts_[label], edges, color="black", label=label)
        tallest = max(1, below.max(), *(counts.max() for counts in self.counts_.values()))
        ax.set_ylim(0.7, 2 * tallest**1.3)  # room for the legend
        ax.set(xlabel=VALUE_LABEL, ylabel="Count", yscale="log")
        ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper center")
        return self

    def _edges(self, values: np.ndarray) -> np.ndarray:
        """One of them is zero, so that no bar mixes the two signs."""
        low, high = np.percentile(np.append(values[np.isfinite(values)], 0), [0, 100])
        width = (high - low) / self.n_bins or 1
        return width * np.arange(np.floor(low / width - 1e-9), np.floor(high / width + 1e-9) + 2)


class ElectrodeGridDisplay:
    """One value per channel, at the place of its electrode.

    Parameters
    ----------
    values : Series or array-like of shape (n_channels,)
        A value per channel. The index of a Series names the channels.
    grid : array-like of shape (n_rows, n_columns)
        The name or position of the channel at each place. None, NaN, ``""`` or -1 marks a
        missing electrode.
    marked : collection, optional
        The channels to outline, such as a clinical zone. Those off the grid are ignored.
    label : str, optional
        The label of the colour bar; by default the name of the Series.
    color : color, optional
        The colour of the largest value; by default grey.
    vmax : float, optional
        The top of the colour scale, to share between maps; by default the largest value.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    image_ : matplotlib AxesImage

    Examples
    --------
    >>> from sklearn_hoi.plot import ElectrodeGridDisplay
    >>> display = ElectrodeGridDisplay([0.1, 0.5, 0.9], [[0, 1], [None, 2]], marked=[1]).plot()
    >>> display.image_.get_array().tolist()
    [[0.1, 0.5], [None, 0.9]]
    """

    def __init__(
        self,
        values: ArrayLike,
        grid: ArrayLike,
        *,
        marked: Collection[Hashable] = (),
        label: str | None = None,
        color: Any = None,
        vmax: float | None = None,
    ) -> None:
        self.values = values
        self.grid = grid
        self.marked = marked
        self.label = label
        self.color = color
        self.vmax = vmax

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        grid: ArrayLike,
        *,
        criterion: str | None = None,
        marked: Collection[Hashable] = (),
        vmax: float | None = None,
        ax: Any = None,
    ) -> "ElectrodeGridDisplay":
        """Map the redundancy or the synergy of each channel.

        Parameters
        ----------
        estimator : InteractionInformation
            The fitted estimator.
        grid : array-like of shape (n_rows, n_columns)
            The name or position of the channel at each place, or None.
        criterion : {"synergy", "redundancy"}, optional
            What to map; by default the estimator's own criterion.
        marked : collection, optional
            The channels to outline.
        vmax : float, optional
            The top of the colour scale.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        ElectrodeGridDisplay
        """
        _checked(estimator)
        criterion = criterion or estimator.criterion
        check_option("criterion", criterion, ("synergy", "redundancy"))
        values = pd.Series(getattr(estimator, f"{criterion}_"), index=feature_labels(estimator))
        label, color = f"{criterion.capitalize()} (bits)", MODE_COLORS[criterion]
        return cls(values, grid, marked=marked, label=label, color=color, vmax=vmax).plot(ax)

    def plot(self, ax: Any = None) -> "ElectrodeGridDisplay":
        """Draw on ``ax``, or in a new figure, and return the display."""
        values = pd.Series(self.values, dtype=float)
        positions = locate_grid(self.grid, list(values.index))
        cells = np.where(positions == MISSING, np.nan, values.to_numpy()[positions])
        low = np.min(cells, where=np.isfinite(cells), initial=0)
        high = _largest_finite(cells) if self.vmax is None else self.vmax
        colors = colormap("white", NEUTRAL if self.color is None else self.color)
        ax = axes_or_new(ax)
        self.ax_, self.figure_ = ax, ax.figure
        self.image_ = ax.imshow(cells.clip(low, high), colors, vmin=low, vmax=high)
        ax.figure.colorbar(self.image_, ax=ax, label=self.label or values.name, shrink=0.8)

        marked = [self.marked] if isinstance(self.marked, str) else list(self.marked)
        for row, column in np.argwhere(positions != MISSING):
            position = positions[row, column]
            name = values.index[position]
            ax.text(column, row, str(name), ha="center", va="center", fontsize="x-small")
            is_marked = name in marked or (isinstance(name, str) and position in marked)
            ax.fill(
                column + np.array([-0.5, 0.5, 0.5, -0.5]),
                row + np.array([-0.5, -0.5, 0.5, 0.5]),
                fill=False,
                edgecolor="black" if is_marked else BLANK,
                linewidth=1.8 if is_marked else 0.5,
                zorder=3 if is_marked else 2,
                clip_on=False,
            )
        ax.set(xticks=[], yticks=[], frame_on=False)
        return self


def _checked(estimator: Any) -> Any:
    require_fitted(estimator, "triplets_", "an InteractionInformation")
    return estimator


def _largest_finite(values: np.ndarray) -> float:
    """The top of a colour scale, which is never empty."""
    return float(np.max(values, where=np.isfinite(values), initial=0)) or 1.0
