"""Weigh the evidence for terms, net of the search that found them, and add those that have it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Booleans, Floats
from sklearn_hoi._core.regression.basis import COARSE, FINE, Term, TermBasis
from sklearn_hoi._core.regression.candidates import N_RESCORED, ProductScan, variants
from sklearn_hoi._core.regression.model import TermModel, evidence
from sklearn_hoi._core.regression.screening import screen_columns

ENOUGH_EVIDENCE = math.log(20)  # nats: p = 0.05 after Bonferroni's correction for the search
NEAR_COPY = 0.95  # a correlation, at which a tenth of a column's variance is its own
MAX_MODEL_VALUES = 2**25  # for memory: past this, no more terms among selected columns are added


class WeighedTerm(NamedTuple):
    """A term, and what it would add to a model."""

    term: Term
    new_columns: tuple[int, ...]
    gain: float  # nats
    freedom: float
    search_cost: float  # the log of the number of terms like it
    overstatement: float = 1.0

    @property
    def net(self) -> float:
        return float(evidence(self.gain / self.overstatement, self.freedom)) - self.search_cost

    @property
    def merit(self) -> float:
        return round(self.net / max(len(self.new_columns), 1), 6)

    def given(self, model: TermModel, directions: Floats) -> "WeighedTerm":
        """Weighed afresh, from the directions that the term adds to another model."""
        if model.is_exact or not len(directions):
            return self._replace(gain=0.0, freedom=1.0)
        loadings = (directions @ model.responses.T)[None]
        gain, _, freedom = model.weigh(loadings, np.array([len(directions)]))[:, 0]
        factor = model.overstatement(directions)
        return self._replace(gain=gain, freedom=freedom, overstatement=factor)


@dataclass(frozen=True)
class Selection:
    """A model, the terms that made it, the columns that it uses and those that it may take."""

    basis: TermBasis
    model: TermModel
    max_interaction: int
    available: Booleans
    unlike_selected: Booleans
    selected: tuple[int, ...] = ()
    taken: tuple[WeighedTerm, ...] = ()
    n_screened_out: int = 0  # columns that lost to these beforehand, and so are rivals too

    @classmethod
    def start(cls, basis: TermBasis, model: TermModel, max_interaction: int) -> "Selection":
        varies = np.diff(basis.bounds) > 0
        return cls(basis, model, max_interaction, varies, varies)

    def shortlist(self, room: int) -> list[Term]:
        """The most promising terms that would bring up to ``room`` new columns."""
        if self.model.is_exact:
            return []
        columns = screen_columns(self.basis, self.model, np.flatnonzero(self.available), N_RESCORED)
        products = self._scan().bringing(np.flatnonzero(self.unlike_selected), self._held, room)
        return self.main_effects(columns.tolist()) + products

    def free_terms(self, columns: Sequence[int] | None = None) -> list[Term]:
        """The most promising products among some columns, by default the selected ones."""
        columns = self._held if columns is None else self._varying(columns)
        return [] if self.model.is_exact else self._scan().among(columns)

    def main_effects(self, columns: Iterable[int]) -> list[Term]:
        return variants(self.basis, [(column,) for column in self._varying(columns)])

    def best(self, terms: Iterable[Term], by_net: bool = False) -> WeighedTerm | None:
        """The term with the most evidence for each new column, or in all."""

        def key(weighed: WeighedTerm) -> float:
            return weighed.net if by_net else weighed.merit

        best = None
        for weighed in sorted(self._scored(terms), key=key, reverse=True):
            if best is not None and key(weighed) <= key(best):
                break  # the check can only lower a score
            checked = weighed.given(self.model, self.model.new_directions(self.basis, weighed.term))
            best = checked if best is None else max(best, checked, key=key)
        return best

    def absorb(self, terms: Iterable[Term], bar: float = ENOUGH_EVIDENCE) -> "Selection":
        """Add, the strongest first, each term that still has evidence given those before it.

        Their columns are not yet marked as selected, so all bear the cost of the search.
        """
        state = self
        if not self._has_space:
            terms = [term for term in terms if not set(self.selected).issuperset(term.columns)]
        for weighed in self._scored(terms):
            is_wanted = weighed.net > bar and (weighed.new_columns or state._has_space)
            if is_wanted and not state.model.is_exact:
                state = state._trying(weighed, bar)
        return state

    def admit(self, columns: Sequence[int], products: Iterable[Term] = ()) -> "Selection":
        """Select columns, with their main effects and then the ``products`` that they complete.

        A product is credited only with what it adds to the main effects, but it goes before their
        effects on the spread, which it would explain. A column that shows no evidence enters by
        its best term all the same, while there are rows to spare.
        """
        within, mains = {*self.selected, *columns}, self.main_effects(columns)
        completed = [
            term
            for term in products
            if len(term.columns) > 1
            and within.issuperset(term.columns)
            and not set(columns).isdisjoint(term.columns)
        ]
        state = self
        if completed:
            state = state._using_spread(False).absorb(mains)._using_spread(True)
        state = state.absorb(completed).absorb(mains)
        for column in columns:
            used = any(column in f.term.columns for f in state.taken[len(self.taken) :])
            if not used and state.model.n_dimensions < state.model.n_samples / 2:
                terms = mains if len(columns) == 1 else mains + completed
                best = state.best([term for term in terms if column in term.columns], by_net=True)
                state = state if best is None else state._trying(best, -np.inf)
        return state.marking(columns)

    def holding(self, columns: Sequence[int]) -> "Selection":
        """With these columns selected and all their functions in the model, unweighed."""
        state = self
        for column in self._varying(columns):
            resolution = FINE if state.model.n_dimensions < state.model.n_samples / 4 else COARSE
            model = state.model.with_terms(self.basis, [Term((column,), resolution)])
            state = replace(state, model=model)
        return state.marking(columns)

    def without(self, columns: Sequence[int]) -> "Selection":
        """With these columns no longer on offer."""
        offered = ~np.isin(np.arange(len(self.available)), columns)
        return replace(
            self, available=self.available & offered, unlike_selected=self.unlike_selected & offered
        )

    def marking(self, columns: Sequence[int]) -> "Selection":
        """With these columns counted as selected."""
        unlike = self.unlike_selected.copy()
        # In a product, a near copy of a selected column adds only what that column would.
        firsts = self.basis.bounds[:-1][unlike]
        for column in self._varying(columns):
            weighted = self.basis.of(column)[0] * np.square(self.model.root, dtype=np.float32)
            correlations = (self.basis.functions @ weighted)[firsts]
            unlike[self.unlike_selected] &= abs(correlations) < NEAR_COPY
        selected = (*self.selected, *columns)
        return replace(self, selected=selected, unlike_selected=unlike).without(columns)

    def refined(self) -> "Selection":
        """With the further terms among the selected columns that have evidence."""
        state = self.absorb(self.main_effects(self.selected), bar=0)
        return state.absorb(state.free_terms())

    def n_candidates(self, room: int) -> int:
        """How many sets of columns the next step chooses from."""
        n_new, n_held = self.n_free, len(self.selected)
        return sum(
            math.comb(n_new, new) * math.comb(n_held, size - new)
            for size in range(1, self.max_interaction + 1)
            for new in range(1, min(size, room) + 1)
        )

    @property
    def n_free(self) -> int:
        return int(self.available.sum()) + self.n_screened_out

    @property
    def _held(self) -> list[int]:
        return self._varying(self.selected)

    @property
    def _has_space(self) -> bool:
        limit = min(self.model.n_samples / 4, MAX_MODEL_VALUES / self.basis.n_rows)
        return self.model.n_dimensions < min(limit, 16 + 12 * len(self.selected))

    def _varying(self, columns: Iterable[int]) -> list[int]:
        return [column for column in columns if len(self.basis.of(column))]

    def _scan(self) -> ProductScan:
        return ProductScan(self.basis, self.model, self.max_interaction)

    def _using_spread(self, is_used: bool) -> "Selection":
        return replace(self, model=replace(self.model, uses_spread=is_used))

    def _trying(self, weighed: WeighedTerm, bar: float) -> "Selection":
        """With the term, if it clears the bar when it is weighed afresh."""
        directions = self.model.new_directions(self.basis, weighed.term)
        weighed = weighed.given(self.model, directions)
        if weighed.net <= bar:
            return self
        model = self.model.with_directions(weighed.term, directions)
        return replace(self, model=model, taken=(*self.taken, weighed))

    def _scored(self, terms: Iterable[Term]) -> list[WeighedTerm]:
        """Exact gains, the best first."""
        terms = list(dict.fromkeys(terms))
        if not terms or self.model.is_exact:
            return []
        scored, n_free, n_held = [], self.n_free, len(self.selected)
        for term, gain, found, freedom in zip(
            terms, *self.model.gains(self.basis, terms), strict=True
        ):
            new = tuple(column for column in term.columns if column not in self.selected)
            n_rivals = math.comb(n_free, len(new)) * math.comb(n_held, len(term.columns) - len(new))
            if len(term.columns) == 1 and not new:  # it may have been selected for this very effect
                n_rivals = n_free + n_held
            if found > -np.inf:
                scored.append(WeighedTerm(term, new, gain, freedom, math.log(n_rivals)))
        return sorted(scored, key=lambda weighed: (-weighed.merit, weighed.term))


def best_step(state: Selection, room: int) -> WeighedTerm | None:
    """The term with the most evidence for each of up to ``room`` new columns."""
    terms = state.shortlist(room)
    best = state.best(terms)
    if best is None or best.net <= 0:
        # With no evidence for anything, a single column is a better guess than a product.
        return state.best([term for term in terms if len(term.columns) == 1])
    return best
