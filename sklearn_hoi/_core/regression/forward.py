"""Forward selection of terms, by their evidence per new column."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Booleans
from sklearn_hoi._core.regression.basis import COARSE, FINE, MEDIUM, Basis, Stack, Term
from sklearn_hoi._core.regression.model import Model, orthonormal
from sklearn_hoi._core.regression.screening import (
    Screen,
    Shortlist,
    n_functions,
    screen_columns,
    times_column,
)

N_RESCORED = 8  # from each scan
# The cost of a scan grows with the square or the cube of the number of basis functions.
MAX_FUNCTIONS_FOR_ALL_TRIPLES = 400
MAX_FUNCTIONS_FOR_HELD_TRIPLES = 2500
MAX_FUNCTIONS_FOR_CURVED_PAIRS = 5000
MAX_HELD_IN_TRIPLES = 16
MAX_TERM_WIDTH = 128
MAX_MODEL_VALUES = 2**25  # past this, no more products among the selected columns are added
NEAR_COPY = 0.95
MAX_RESTARTS = 2


class Move(NamedTuple):
    term: Term
    new_columns: tuple[int, ...]
    gain: float  # nats
    net: float  # the evidence, less the log of the number of terms like it

    @property
    def merit(self) -> float:
        return round(self.net / max(len(self.new_columns), 1), 6)


@dataclass(frozen=True)
class State:
    """A model, the columns that it uses, and those that it may still take."""

    basis: Basis
    model: Model
    selected: tuple[int, ...]
    available: Booleans
    unlike_selected: Booleans
    room: int
    max_interaction: int

    @classmethod
    def start(cls, basis: Basis, model: Model, order: int, max_interaction: int) -> "State":
        varies = np.array([len(column.table) > 0 for column in basis.bases], dtype=bool)
        return cls(basis, model, (), varies, varies, order, max_interaction)

    def after(self, move: Move) -> "State":
        available, unlike = self.available.copy(), self.unlike_selected.copy()
        available[list(move.new_columns)] = False
        # In a product, a near copy of a selected column adds only what that column would.
        for column in move.new_columns:
            linear = self.basis.features(Term((column,), COARSE))[0].astype(np.float32)
            for stack in self.basis.stacks:
                correlations = stack.functions[:, 0] @ linear / len(linear)
                unlike[stack.columns] &= abs(correlations) < NEAR_COPY
        grown = replace(
            self,
            model=self.model.with_terms(self.basis, [move.term]),
            selected=self.selected + move.new_columns,
            available=available,
            unlike_selected=unlike & available,
            room=self.room - len(move.new_columns),
        )
        return grown._with_free_terms()

    def moves(self, terms: Iterable[Term]) -> list[Move]:
        """The terms that fit, scored exactly, the best first."""
        fitting = [term for term in dict.fromkeys(terms) if self._fits(term)]
        if not fitting or not len(self.model.responses):
            return []
        moves = []
        for term, gain, found in zip(fitting, *self.model.gains(self.basis, fitting), strict=True):
            new = tuple(column for column in term.columns if column not in self.selected)
            if found > -np.inf:
                moves.append(Move(term, new, gain, found - math.log(self.n_rivals(term))))
        return sorted(moves, key=lambda move: (-move.merit, move.term))

    def is_open(self, term: Term) -> bool:
        """Whether the term would bring a new column, and fits."""
        return not set(term.columns) <= set(self.selected) and self._fits(term)

    def n_rivals(self, term: Term) -> int:
        n_held = sum(column in self.selected for column in term.columns)
        n_new = len(term.columns) - n_held
        return math.comb(int(self.available.sum()), n_new) * math.comb(len(self.selected), n_held)

    def variants(self, sets: Iterable[tuple[int, ...]]) -> Iterator[Term]:
        """Each set at each resolution at which it differs."""
        for columns in sets:
            resolutions = (FINE, MEDIUM, COARSE) if len(columns) == 1 else (MEDIUM, COARSE)
            terms = [Term(columns, resolution) for resolution in resolutions]
            yield from {self.basis.width(term): term for term in terms}.values()

    def one_new_column(self) -> list[Term]:
        """A shortlist of the terms that cost one column. It is cheap enough for every step."""
        stacks, model = self.basis.stacks, self.model
        shortlist = screen_columns(stacks, model, self.available, N_RESCORED)
        return list(
            self.variants(shortlist | self._with_selected(stacks, self.unlike_selected, N_RESCORED))
        )

    def several_new_columns(self, held: Iterable[int], everything: bool) -> dict[Term, float]:
        """Triples of two new columns and a held one; with ``everything``, all-new terms too."""
        stacks, model, n_kept = self.basis.stacks, self.model, 2 * N_RESCORED + self.room
        pairs, triples, sums = (Screen(self.unlike_selected, n_kept) for _ in range(3))
        if self.room < 2 or self.max_interaction < 2:
            return {}
        if everything:
            curved = n_functions(stacks, MEDIUM) <= MAX_FUNCTIONS_FOR_CURVED_PAIRS
            pairs.pairs_within(stacks, model.responses, MEDIUM if curved else COARSE)
            sums.cancelling_pairs(stacks, model.mean_responses)
        size = n_functions(stacks, COARSE) if self.max_interaction > 2 else math.inf
        if everything and self.room > 2 and size <= MAX_FUNCTIONS_FOR_ALL_TRIPLES:
            triples.all_triples(stacks, model.mean_responses)
        for column in held if size <= MAX_FUNCTIONS_FOR_HELD_TRIPLES else ():
            weighted = times_column(model.mean_responses, self.basis.stacks_of([column])[0], 0)
            triples.pairs_within(stacks, weighted, COARSE, (column,))

        products = pairs.shortlist() | triples.shortlist()
        found = {term: products[term.columns] for term in self.variants(products)}
        for columns, rough in sums.shortlist().items():
            if rough > math.log(self.n_rivals(term := Term(columns, COARSE, additive=True))):
                found[term] = rough
        return found

    def _with_selected(self, stacks: list[Stack], allowed: Booleans, n_best: int) -> Shortlist:
        """Pairs and triples of one column from ``stacks`` and selected ones."""
        pairs, triples = Screen(allowed, n_best), Screen(allowed, n_best)
        if self.max_interaction > 1:
            held = self.basis.stacks_of(self.selected)
            pairs.pairs_between(held, stacks, self.model.responses, MEDIUM)
        held = self.basis.stacks_of(
            self.selected[:MAX_HELD_IN_TRIPLES] if self.max_interaction > 2 else ()
        )
        for position, stack in enumerate(held):
            for i, column in enumerate(stack.columns.tolist()):
                weighted = times_column(self.model.mean_responses, stack, i)
                later = [stack.part(slice(i + 1, None)), *held[position + 1 :]]
                triples.pairs_between(later, stacks, weighted, COARSE, (column,))
        return pairs.shortlist() | triples.shortlist()

    def _with_free_terms(self) -> "State":
        """Add the terms among selected columns that have evidence; they cost no column."""
        state, stacks = self, self.basis.stacks_of(self.selected)
        is_selected = np.isin(np.arange(len(self.available)), self.selected)
        n_samples = self.model.n_samples
        limit = min(16 + 12 * len(self.selected), n_samples // 4, MAX_MODEL_VALUES // n_samples)
        while len(state.model.responses):
            sets = screen_columns(stacks, state.model, is_selected, N_RESCORED)
            if state.model.n_dimensions < limit:
                sets |= state._with_selected(stacks, is_selected, N_RESCORED)
            terms = [move.term for move in state.moves(state.variants(sets)) if move.net > 0]
            if not terms:
                break
            while terms:
                state = replace(state, model=state.model.with_terms(self.basis, terms[:1]))
                has_space = state.model.n_dimensions < limit
                rest = [term for term in terms[1:] if has_space or len(term.columns) == 1]
                terms = [move.term for move in state.moves(rest) if move.net > 0]
        return state

    def _fits(self, term: Term) -> bool:
        new = [column for column in term.columns if column not in self.selected]
        if len(term.columns) == 1:
            return len(new) <= self.room
        narrow = self.basis.width(term) <= min(MAX_TERM_WIDTH, self.model.n_samples / 4)
        whole = len(new) == 2 or not term.additive
        return narrow and whole and len(new) <= self.room and all(self.unlike_selected[new])


def select(start: State) -> list[tuple[Move, State]]:
    """Each move, and the state after it.

    A proxy can lead at first, and then keep out the columns that it stands for. So if one more
    step would leave an earlier column the least useful, selection starts again without that one.
    """
    path = list(_forward(start))
    for _ in range(MAX_RESTARTS):
        if not path or path[-1][1].room:
            break
        if (idle := _displaced_column(path[-1][1])) is None:
            break
        available = start.available & (np.arange(len(start.available)) != idle)
        start = replace(start, available=available, unlike_selected=available)
        other = list(_forward(start))
        if not other or other[-1][1].model.total_evidence() <= path[-1][1].model.total_evidence():
            break
        path = other
    return path


def _forward(state: State) -> Iterator[tuple[Move, State]]:
    pool: dict[Term, float] = {}
    newcomers: tuple[int, ...] = ()
    scanned_at = math.inf
    # A full scan is repeated once the residual has shrunk enough to uncover something new.
    is_wide = n_functions(state.basis.stacks, MEDIUM) > MAX_FUNCTIONS_FOR_CURVED_PAIRS
    shrinkage = math.log(3 if is_wide else 1.3) * len(state.model.target)
    while state.room and len(state.model.responses):
        if everything := scanned_at - state.model.log_variance > shrinkage:
            pool, scanned_at = {}, state.model.log_variance
        held = state.selected[:MAX_HELD_IN_TRIPLES] if everything else newcomers
        pool |= state.several_new_columns(held, everything)
        pool = {term: rough for term, rough in pool.items() if state.is_open(term)}
        promising = sorted(pool, key=pool.__getitem__, reverse=True)[: 4 * N_RESCORED]
        moves = state.moves([*state.one_new_column(), *promising])
        pool |= dict.fromkeys(promising, -math.inf)
        pool |= {m.term: m.net + math.log(state.n_rivals(m.term)) for m in moves if m.term in pool}
        if not moves or moves[0].net <= 0:
            # With no evidence for anything, a single column is a better guess than a product.
            moves = [move for move in moves if len(move.term.columns) == 1]
        if not moves:
            return
        state, newcomers = state.after(moves[0]), moves[0].new_columns
        yield moves[0], replace(state, model=replace(state.model))  # without its cached series


def _displaced_column(full: State) -> int | None:
    """The selected column, if any, that one more column would make the least useful."""
    full = replace(full, room=1)
    moves = full.moves(full.one_new_column()) if len(full.model.responses) else []
    if not moves or moves[0].net <= 0:
        return None
    state = full.after(moves[0])
    model = state.model
    coordinates = {term: model.coordinates(state.basis.features(term)) for term in model.terms}

    def evidence_without(column: int) -> float:
        kept = [rows for term, rows in coordinates.items() if column not in term.columns]
        design = np.vstack([np.empty((0, model.n_dimensions)), *kept])[:, 1:]
        return model.total_evidence(orthonormal(design / math.sqrt(model.n_samples)))

    least_useful = max(state.selected[::-1], key=evidence_without)
    return least_useful if least_useful in full.selected else None
