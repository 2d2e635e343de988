"""The discrete and binned methods: everything follows from integer codes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers, block_length, blocks
from sklearn_hoi._core.entropy.counting import entropies, join, pair_entropies
from sklearn_hoi._core.entropy.scorer import Measure
from sklearn_hoi._core.significance.surrogates import Surrogates


@dataclass(frozen=True)
class DiscreteScorer:
    """Codes are their own sufficient statistics, so this is both the samples and their scorer.

    There is one context without a target. With one there are two: the state of the conditions,
    and that of the conditions and the target together.
    """

    codes: Integers  # (n_variables, n_samples); the lags of a variable share one code
    contexts: Integers  # (n_contexts, n_samples)
    bias_correction: bool

    @property
    def n_variables(self) -> int:
        return len(self.codes)

    def cost(self, size: int) -> float:
        return 0.25 * size * self.contexts.size

    def tile_size(self, size: int) -> int:
        return block_length(4096)

    def extend(self, prefixes: Integers, candidates: slice, measure: Measure) -> Floats:
        def terms(sets: Integers) -> Floats:
            distinct, positions = np.unique(sets, axis=0, return_inverse=True)
            parts = [
                self._terms(self._states(distinct[block]), self.codes[candidates])
                for block in blocks(len(distinct), block_length(8 * self.contexts.size))
            ]
            return np.vstack(parts)[positions.ravel()]

        return self._combine(prefixes, measure, terms)

    def keep(self, variables: Integers) -> "DiscreteScorer":
        return replace(self, codes=self.codes[variables])

    def dependent(self, members: Sequence[int]) -> list[int]:
        return []  # counts are never infinite

    def with_target(self, given: Integers, target: Integers) -> "DiscreteScorer":
        return replace(self, contexts=np.array([given, join([given, target], len(given))]))

    def scorer(self) -> "DiscreteScorer":
        return self

    def target_moved(self, surrogates: Surrogates) -> Iterator["DiscreteScorer"]:
        for single in surrogates.batches(1):
            yield replace(self, contexts=single.move(self.contexts)[:, 0])

    def sources_moved(self, rows: Integers) -> "DiscreteScorer":
        return replace(self, codes=np.take_along_axis(self.codes, rows, axis=1))

    def candidates_moved(self, surrogates: Surrogates) -> "MovedDiscreteCandidates":
        return MovedDiscreteCandidates(self, surrogates)

    def is_undersampled(self, members: Sequence[int]) -> bool:
        states = self._states(np.array([members], dtype=np.intp))[-1]
        # A small truth table, with each row once, is meant as an exact distribution.
        return len(np.unique(states)) > max(states.size / 2, 16)

    def _states(self, sets: Integers) -> Integers:
        """(n_contexts, n_sets, n_samples): the joint state of each set with each context."""
        n_samples = self.codes.shape[1]
        members = join([self.codes[column] for column in sets.T], n_samples)
        members = np.broadcast_to(members, (len(sets), n_samples))
        return np.array([join([members, context], n_samples) for context in self.contexts])

    def _net(self, per_context: Sequence[Floats]) -> Floats:
        """Entropies with each context, as the term T of the set."""
        alone = entropies(self.contexts, self.bias_correction)
        if len(alone) == 1:
            return per_context[0] - alone[0]
        return (per_context[0] - alone[0]) - (per_context[1] - alone[1])

    def _terms(self, states: Integers, candidates: Integers) -> Floats:
        return self._net([pair_entropies(s, candidates, self.bias_correction) for s in states])

    def _combine(
        self, prefixes: Integers, measure: Measure, terms: Callable[[Integers], Floats]
    ) -> Floats:
        """The measure, from ``terms(sets)``: T of each set together with each candidate."""

        def alone(sets: Integers) -> Floats:
            parts = [
                self._net([entropies(s, self.bias_correction) for s in self._states(sets[block])])
                for block in blocks(len(sets), block_length(32 * self.contexts.size))
            ]
            return np.concatenate(parts)[:, None]

        k = prefixes.shape[1]
        values = measure.joint_weight(k + 1) * terms(prefixes)
        if measure.singles:
            values += measure.singles * terms(prefixes[:, :0])
            values += measure.singles * sum(alone(prefixes[:, [i]]) for i in range(k))
        if measure.rest and k:
            values += measure.rest * alone(prefixes)
            values += measure.rest * sum(terms(np.delete(prefixes, i, axis=1)) for i in range(k))
        return values


@dataclass(frozen=True)
class MovedDiscreteCandidates:
    """Moving the one held state the other way is the same as moving every candidate."""

    scorer: DiscreteScorer
    surrogates: Surrogates

    def extend(self, held: Sequence[int], candidates: slice, measure: Measure) -> Floats:
        scorer = self.scorer

        def terms(sets: Integers) -> Floats:
            moved = self.surrogates.move(scorer._states(sets)[:, 0])
            return scorer._terms(moved, scorer.codes[candidates])

        return scorer._combine(np.array([held], dtype=np.intp), measure, terms)
