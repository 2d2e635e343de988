"""The evidence that is reported: the lesser of the search's own and that of the additive test."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sklearn_hoi._core.regression.additive import AMPLE_EVIDENCE, AdditiveTest
from sklearn_hoi._core.regression.basis import COARSE, Term
from sklearn_hoi._core.regression.forward import ENOUGH_EVIDENCE, Selection, WeighedTerm


class ReportedTerm(NamedTuple):
    columns: tuple[int, ...]
    bits: float
    evidence: float


def step_evidence(
    test: AdditiveTest,
    weighed: WeighedTerm,
    earlier: Sequence[WeighedTerm],
    is_series: bool = False,
) -> float:
    """That the columns which a term brings add anything to the ``earlier`` terms."""
    own = weighed.new_columns if weighed.term.is_product else weighed.term.columns
    held = dict.fromkeys(j for each in earlier for j in each.term.columns if j not in own)
    if weighed.net <= 0 or not (held or is_series):
        return weighed.net
    products = [each.term for each in earlier if each.term.is_product]
    found = test.evidence(weighed, list(held), products, is_step=True, is_series=is_series)
    return min(weighed.net, found)


def best_step_evidence(
    test: AdditiveTest, bringing: Sequence[WeighedTerm], taken: Sequence[WeighedTerm]
) -> float:
    """The most that any of the terms which bring a step's columns has."""
    by_net = sorted(bringing, key=lambda weighed: -weighed.net)
    mains = [weighed for weighed in by_net if not weighed.term.is_product]  # tested in any case
    products = [weighed for weighed in by_net if weighed.term.is_product]
    best = -math.inf
    for weighed in mains + (products[:1] if test.samples_rows else products):
        # The additive test can only lower a term's evidence.
        if weighed.net > best and not (test.samples_rows and best > AMPLE_EVIDENCE):
            best = max(best, step_evidence(test, weighed, taken[: taken.index(weighed)]))
    return best


def reported_terms(
    test: AdditiveTest, state: Selection, term_bits: Sequence[float], is_series: bool
) -> list[ReportedTerm]:
    """The confirmed products, and the main effects, which get the bits of the other products.

    A term that was taken at several resolutions counts once.
    """
    evidence = _confirmed_products(test, state, is_series)
    bits: dict[tuple[int, ...], float] = {}
    for place, (weighed, share) in enumerate(zip(state.taken, term_bits, strict=True)):
        term = weighed.term
        heirs: list[tuple[int, ...]] = [(column,) for column in term.columns]
        if term.is_product and term.columns in evidence:
            heirs = [term.columns]
        for heir in heirs:
            bits[heir] = bits.get(heir, 0) + share / len(heirs)
            known = evidence.setdefault(heir, -weighed.search_cost)
            if not term.is_product and weighed.net > known:
                found = step_evidence(test, weighed, state.taken[:place], is_series)
                evidence[heir] = max(known, found)
    return [ReportedTerm(columns, share, evidence[columns]) for columns, share in bits.items()]


def _confirmed_products(
    test: AdditiveTest, state: Selection, is_series: bool
) -> dict[tuple[int, ...], float]:
    """Each product is tested given every main effect and the stronger confirmed products."""
    found: dict[tuple[int, ...], float] = {}
    confirmed: list[Term] = []
    for weighed in sorted(state.taken, key=lambda weighed: -weighed.net):
        term, best = weighed.term, -math.inf
        if not term.is_product or term.columns in found or weighed.net <= ENOUGH_EVIDENCE:
            continue
        plain = term._replace(resolution=COARSE)
        for variant in {state.basis.width(each): each for each in (plain, term)}.values():
            arguments = weighed._replace(term=variant), state.selected, confirmed
            best = max(best, test.evidence(*arguments, is_step=False, is_series=is_series))
        if best > ENOUGH_EVIDENCE:
            found[term.columns] = min(best, weighed.net)
            confirmed.append(term)
    return found
