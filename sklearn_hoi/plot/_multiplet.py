"""Sets of channels, as shapes on the sensors or on a circle."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._optional import import_optional
from sklearn_hoi._validation import check_integer, listing
from sklearn_hoi.plot._fitted import feature_labels, require_fitted
from sklearn_hoi.plot._style import NEUTRAL, REDUNDANCY, SYNERGY, axes_or_new, colormap

HEAD_RADIUS = 0.5  # the level of the ears, with the vertex at 0, as in EEGLAB
VALUE_LABELS = {"value": "Information (bits)", "effect_size": "Effect size"}


class MultipletDisplay:
    """Each set of channels as a shape with a corner at each member, coloured by its value.

    Parameters
    ----------
    sets : list of tuple
        The members of each set. The first is drawn on top.
    values : array-like of shape (n_sets,)
        Positive ones are drawn in the colour of redundancy, and negative ones in that of synergy.
    positions : mapping, list, or MNE object, optional
        Where the channels lie: ``{name: (x, y)}``; anything of MNE's with a montage, for a view of
        the head; or a list of names to put round a circle. By default the members make the circle.
    significant : array-like of shape (n_sets,), optional
        Sets that are not significant get only a dashed outline.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    shapes_ : list of matplotlib Polygon
    colorbar_ : matplotlib Colorbar

    Examples
    --------
    >>> from sklearn_hoi.datasets import make_planted_drivers
    >>> from sklearn_hoi.multiplets import search_multiplets
    >>> from sklearn_hoi.plot import MultipletDisplay
    >>> X, _ = make_planted_drivers(random_state=0)
    >>> len(MultipletDisplay.from_results(search_multiplets(X, n_best=2)).shapes_)
    4
    """

    def __init__(
        self,
        sets: Sequence[Sequence[Hashable]],
        values: ArrayLike,
        *,
        positions: Any = None,
        significant: ArrayLike | None = None,
    ) -> None:
        self.sets, self.values = sets, values
        self.positions, self.significant = positions, significant

    @classmethod
    def from_results(
        cls, results: pd.DataFrame, *, positions: Any = None, n_best: int = 20, ax: Any = None
    ) -> "MultipletDisplay":
        """Plot a result of ``compare_multiplets``, ``search_multiplets`` or the like.

        Parameters
        ----------
        results : DataFrame
            It has ``features``, and ``value`` or ``effect_size``. It may have ``significant``.
        positions : mapping, list, or MNE object, optional
            Where the channels lie, as for the class.
        n_best : int, default=20
            How many sets to draw: the significant ones first, and else the largest in size.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        MultipletDisplay
        """
        check_integer("n_best", n_best, 1)
        column = next((name for name in VALUE_LABELS if name in results), None)
        if column is None or "features" not in results:
            raise ValueError(
                f"results needs the columns features, and value or effect_size; it has "
                f"{list(results)}."
            )
        passed = np.asarray(results.get("significant", np.ones(len(results))), dtype=bool)
        rows = results.iloc[np.lexsort([-results[column].abs(), ~passed])[:n_best]]
        display = cls(
            rows["features"].tolist(),
            rows[column].to_numpy(),
            positions=positions,
            significant=rows.get("significant"),
        )
        return display.plot(ax, label=VALUE_LABELS[column])

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, positions: Any = None, n_best: int = 20, ax: Any = None
    ) -> "MultipletDisplay":
        """Plot the best sets of a fitted :class:`~sklearn_hoi.MultipletFeatures`.

        Parameters
        ----------
        estimator : MultipletFeatures
            Its ``scores_`` give the colours. They are not a test.
        positions : mapping, list, or MNE object, optional
            Where the channels lie; by default all of them make a circle.
        n_best : int, default=20
            How many sets to draw.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        MultipletDisplay
        """
        check_integer("n_best", n_best, 1)
        require_fitted(estimator, "length_", "a MultipletFeatures")
        display = cls(
            estimator.multiplets_[:n_best],
            estimator.scores_[:n_best],
            positions=feature_labels(estimator) if positions is None else positions,
        )
        has_target = estimator.target_type_ is not None
        return display.plot(ax, label="Statistic" if has_target else VALUE_LABELS["value"])

    def plot(self, ax: Any = None, *, label: str = VALUE_LABELS["value"]) -> "MultipletDisplay":
        """Draw on ``ax``, or in a new figure, and return the display."""
        members = list(dict.fromkeys(name for each in self.sets for name in each))
        info = getattr(self.positions, "info", self.positions)
        is_head = hasattr(info, "ch_names")
        is_circle = not is_head and not isinstance(self.positions, Mapping)
        if is_circle:
            places = _on_circle(_in_order(members) if self.positions is None else self.positions)
        else:
            places = _on_head(info) if is_head else dict(self.positions)
        if lacking := [name for name in members if name not in places]:
            raise ValueError(
                f"positions has no place for {listing(lacking)}. Add them, or set a montage."
            )

        ax = axes_or_new(ax)
        self.ax_, self.figure_ = ax, ax.figure
        self._draw_sets(places, label)
        if is_head:
            _draw_head(ax)
        points = np.array(list(places.values()), dtype=float).reshape(-1, 2)
        is_member = np.array([name in members for name in places], dtype=bool)
        ax.scatter(*points[~is_member].T, s=5, color=NEUTRAL, linewidths=0, zorder=3)
        ax.scatter(*points[is_member].T, s=14, color="black", linewidths=0, zorder=3)
        (_name_round_circle if is_circle else _name_sensors)(ax, places, members)
        ax.set_aspect("equal")
        ax.set_axis_off()
        return self

    def _draw_sets(self, places: Mapping[Hashable, Any], label: str) -> None:
        values = np.asarray(self.values, dtype=float)
        extent = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
        scale = import_optional("matplotlib.cm", "plot").ScalarMappable(
            cmap=colormap(SYNERGY, "white", REDUNDANCY)
        )
        scale.set_clim(-extent, extent)
        passed = np.ones(len(values)) if self.significant is None else np.asarray(self.significant)
        self.shapes_ = []
        for rank, (each, value, is_solid) in enumerate(zip(self.sets, values, passed, strict=True)):
            corners = np.array([places[name] for name in each], dtype=float)
            across, up = (corners - corners.mean(axis=0)).T
            color = scale.to_rgba(np.clip(value, -extent, extent))
            self.shapes_ += self.ax_.fill(
                *corners[np.argsort(np.arctan2(up, across))].T,
                closed=len(corners) > 2,
                facecolor=(*color[:3], 0.2 if is_solid else 0),
                edgecolor=color,
                linestyle="-" if is_solid else "--",
                linewidth=1.8 if is_solid else 0.8,
                joinstyle="round",
                zorder=2 - rank / len(values),
            )
        self.colorbar_ = self.figure_.colorbar(scale, ax=self.ax_, shrink=0.6, label=label)
        if not passed.all():
            note = "Dashed: not significant" if passed.any() else "None is significant"
            self.ax_.text(0.5, 0, note, transform=self.ax_.transAxes, ha="center", va="top")


def _in_order(names: list[Any]) -> list[Any]:
    try:
        return sorted(names)
    except TypeError:
        return names


def _on_circle(names: Sequence[Hashable]) -> dict[Hashable, Floats]:
    """Clockwise from the top."""
    angles = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    return dict(zip(names, np.column_stack([np.sin(angles), np.cos(angles)]), strict=True))


def _on_head(info: Any) -> dict[Hashable, Floats]:
    """Seen from above, with the distance from the centre following the angle from the vertex."""
    places = {}
    for channel in info["chs"]:
        x, y, z = channel["loc"][:3]
        if np.isfinite([x, y, z]).all() and (x or y or z):
            radius = HEAD_RADIUS * np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
            places[channel["ch_name"]] = radius * np.array([x, y]) / (np.hypot(x, y) or 1)
    return places


def _draw_head(ax: Any) -> None:
    angles = np.linspace(0, 2 * np.pi, 100)
    outline = np.array([np.sin(angles), np.cos(angles)])
    nose = np.array([[-0.15, 0, 0.15], [0.99, 1.15, 0.99]])
    for line in (outline, nose):
        ax.plot(*HEAD_RADIUS * line, color=NEUTRAL, linewidth=1, zorder=0)


def _name_sensors(ax: Any, places: Mapping[Hashable, Any], members: list[Hashable]) -> None:
    for name in members:
        ax.annotate(
            str(name), places[name], (0, 4), textcoords="offset points", ha="center", size="small"
        )


def _name_round_circle(ax: Any, places: Mapping[Hashable, Any], members: list[Hashable]) -> None:
    """The names point outward, and the limits leave room for the longest."""
    for name in members:
        x, y = places[name]
        angle = np.degrees(np.arctan2(y, x))
        ax.text(
            1.05 * x,
            1.05 * y,
            str(name),
            rotation=angle if x >= 0 else angle + 180,
            rotation_mode="anchor",
            ha="left" if x >= 0 else "right",
            va="center",
            size="small" if len(places) <= 40 else "x-small",
        )
    reach = 1.1 + 0.05 * max((len(str(name)) for name in members), default=0)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
