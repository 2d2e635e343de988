"""The terms of a selection: which features matter alone, and which only together."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sklearn_hoi._core.regression.forward import ENOUGH_EVIDENCE
from sklearn_hoi.plot._fitted import feature_labels, require_fitted
from sklearn_hoi.plot._style import INFORMATIVE, NEUTRAL, SYNERGY, axes_or_new

KINDS = {
    "alone": INFORMATIVE,
    "only together": SYNERGY,
    "alone and together": "#56B4E9",
    "within chance": NEUTRAL,
}
MIN_SHARE_ALONE = 0.1  # of a main effect's bits; a round figure, as a suppressor has about none


class TermsDisplay:
    """A bar for each main effect or product, as long as the bits that it adds.

    A main effect is *only together* if its feature tells next to nothing by itself, as a
    suppressor does. So is a product in which no feature matters alone. Any other product may be an
    interaction, or only a bend in the scale of the target; see :ref:`terms`. A term with under 3
    nats of evidence is hollow, as the search finds as much in noise.

    Parameters
    ----------
    terms : DataFrame
        A selector's ``terms_``.
    scores : mapping, optional
        Each feature's own information in bits. Without it, every main effect counts as alone.
    max_terms : int, default=25
        Show only so many, those that add the most.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    bars_ : dict
        The bars of each kind of term, by its name in the legend.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import SynergyRedundancySelector
    >>> from sklearn_hoi.plot import TermsDisplay
    >>> X = np.random.default_rng(0).normal(size=(500, 10))
    >>> selector = SynergyRedundancySelector(3).fit(X, X[:, 0] + X[:, 1] * X[:, 2] > 0)
    >>> list(TermsDisplay.from_estimator(selector).bars_)[:2]
    ['alone', 'only together']
    """

    def __init__(
        self,
        terms: pd.DataFrame,
        *,
        scores: Mapping[Hashable, float] | None = None,
        max_terms: int = 25,
    ) -> None:
        self.terms = terms
        self.scores = scores
        self.max_terms = max_terms

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, max_terms: int = 25, ax: Any = None
    ) -> "TermsDisplay":
        """Plot a fitted selector.

        Parameters
        ----------
        estimator : SynergyRedundancySelector
            Fitted with the default ``mode`` and ``method``.
        max_terms : int, default=25
            Show only so many terms, those that add the most.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        TermsDisplay
        """
        require_fitted(estimator, "terms_", "a SynergyRedundancySelector itself")
        if estimator.method_ != "polynomial":
            raise ValueError(
                f'The {estimator.method_} method has no terms. Fit with mode="informative" and '
                'method="auto", or use SearchPathDisplay.'
            )
        scores = dict(zip(feature_labels(estimator), estimator.scores_, strict=True))
        return cls(estimator.terms_, scores=scores, max_terms=max_terms).plot(ax)

    def plot(self, ax: Any = None) -> "TermsDisplay":
        """Draw on ``ax``, or in a new figure, and return the display."""
        if self.max_terms < 1:
            raise ValueError(f"max_terms must be at least 1; got {self.max_terms}.")
        ax = axes_or_new(ax)
        self.ax_, self.figure_, self.bars_ = ax, ax.figure, {}
        shown = self.terms.assign(kind=self._kinds()).nlargest(self.max_terms, "increment")
        for kind, color in KINDS.items():
            if (rows := np.flatnonzero(shown["kind"] == kind)).size:
                self.bars_[kind] = ax.barh(
                    rows,
                    shown["increment"].iloc[rows],
                    color="white" if color == NEUTRAL else color,
                    edgecolor=color,
                    label=kind,
                )
        names = [" \N{MULTIPLICATION SIGN} ".join(map(str, term)) for term in shown["features"]]
        ax.set_yticks(range(len(shown)), names, fontsize="small" if len(shown) > 12 else None)
        ax.set(xlabel="Information added (bits)", ylim=(max(len(shown), 1) - 0.4, -0.6))
        ax.axvline(0, color=NEUTRAL, linewidth=0.8)
        if self.bars_:
            ax.legend(frameon=False, loc="lower right", fontsize="small")
        return self

    def _kinds(self) -> list[str]:
        alone, only_together, also_together, chance = KINDS
        rows = list(self.terms[["features", "increment", "evidence"]].itertuples(index=False))
        matter_alone = {
            term[0]
            for term, bits, evidence in rows
            if len(term) == 1
            and not evidence <= ENOUGH_EVIDENCE  # it is NaN in a fit of version 0.1.0
            and (self.scores or {}).get(term[0], bits) >= MIN_SHARE_ALONE * bits
        }

        def kind(term: tuple[Hashable, ...], evidence: float) -> str:
            if evidence <= ENOUGH_EVIDENCE:
                return chance
            if matter_alone.isdisjoint(term):
                return only_together
            return alone if len(term) == 1 else also_together

        return [kind(term, evidence) for term, _, evidence in rows]
