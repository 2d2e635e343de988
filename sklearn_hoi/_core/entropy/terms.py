"""A measure as a weighted sum over subsets, for methods that take one subset at a time."""

from collections import Counter
from collections.abc import Callable, Sequence

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.entropy.scorer import Measure

Surprise = Callable[[tuple[int, ...], int], Floats]
"""What stands in, row by row, for the entropy of some variables together with a context.

Context 0 is the conditions. Context 1, if there is a target, is the conditions and the target.
"""


def subset_weights(measure: Measure, members: Sequence[int]) -> dict[tuple[int, ...], int]:
    """The weight of each term T of the measure, by its sorted subset."""
    whole = tuple(sorted(members))
    weights = Counter({whole: measure.joint_weight(len(whole))})
    for place, member in enumerate(whole):
        weights[(member,)] += measure.singles
        weights[whole[:place] + whole[place + 1 :]] += measure.rest
    return {subset: weight for subset, weight in weights.items() if subset and weight}


def local_measure(
    surprise: Surprise, n_contexts: int, measure: Measure, members: Sequence[int]
) -> Floats:
    """The measure with each row's surprise in place of each entropy."""
    weights = subset_weights(measure, members)
    weights[()] = -sum(weights.values())
    values = 0 * surprise((), 0)
    for context, sign in enumerate((1, -1)[:n_contexts]):
        for subset, weight in weights.items():
            if weight:
                values += sign * weight * surprise(subset, context)
    return values
