"""The terms of a selection: which features matter alone, and which only together."""

from typing import Any

import numpy as np
import pandas as pd

from sklearn_hoi._core.regression.forward import ENOUGH_EVIDENCE
from sklearn_hoi.plot._fitted import require_fitted
from sklearn_hoi.plot._style import INFORMATIVE, NEUTRAL, SYNERGY, axes_or_new

KINDS = {
    "alone": INFORMATIVE,
    "only together": SYNERGY,
    "product with a feature that matters alone": "#56B4E9",
    "within chance": NEUTRAL,
}


class TermsDisplay:
    """A bar for each main effect or product, as long as the bits that it adds.

    A product is *only together* if none of its features has an effect of its own. Any other
    product may be an interaction, or only a bend in the scale of the target; see :ref:`terms`. A
    term with under 3 nats of evidence is hollow, as the search finds as much in noise.

    Parameters
    ----------
    terms : DataFrame
        A selector's ``terms_``.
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

    def __init__(self, terms: pd.DataFrame, *, max_terms: int = 25) -> None:
        self.terms = terms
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
        return cls(estimator.terms_, max_terms=max_terms).plot(ax)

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
            ax.legend(frameon=False, loc="lower right")
        return self

    def _kinds(self) -> list[str]:
        alone, only_together, also_together, chance = KINDS
        rows = list(
            zip(self.terms["features"], self.terms["evidence"] <= ENOUGH_EVIDENCE, strict=True)
        )
        mains = {term[0] for term, is_weak in rows if len(term) == 1 and not is_weak}

        def kind(term: tuple[Any, ...]) -> str:
            if len(term) == 1:
                return alone
            return only_together if mains.isdisjoint(term) else also_together

        return [chance if is_weak else kind(term) for term, is_weak in rows]
