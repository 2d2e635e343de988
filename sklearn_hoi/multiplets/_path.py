"""Grow a multiplet one size at a time, and stop where the surrogate test says so."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.entropy.scorer import JOINT, Scorer, value_of
from sklearn_hoi._core.search import Found
from sklearn_hoi._core.search.modes import Goal
from sklearn_hoi._core.significance.sets import Claim, SurrogateTest, Verdict, weakest


class Step(NamedTuple):
    """One row of ``path_``."""

    members: tuple[int, ...]
    value: float
    information: float
    verdict: Verdict | None = None


class Path(NamedTuple):
    steps: list[Step]  # with a test, the last one may be the step that failed
    selected: tuple[int, ...]


def follow_search(
    by_size: Iterator[list[Found]],
    goal: Goal,
    scorer: Scorer,
    own_information: Floats,
    test: SurrogateTest | None,
    alpha: float | None,
) -> list[Path]:
    """The path of each of the goal's modes. A size is searched only if some mode still grows."""
    rounds = (
        [
            _claim(found, sign, goal, own_information)
            for found, sign in zip(founds, goal.signs, strict=True)
        ]
        for founds in by_size
    )

    def step(claim: Claim, verdict: Verdict | None = None) -> Step:
        information = (
            claim.value if goal.measure == JOINT else value_of(scorer, claim.members, JOINT)
        )
        return Step(claim.members, claim.value, information, verdict)

    if test is None or alpha is None:
        paths = [list(map(step, claims)) for claims in zip(*rounds, strict=True)]
        return [Path(steps, steps[-1].members) for steps in paths]

    steps: list[list[Step]] = [[] for _ in goal.modes]
    selected: list[tuple[int, ...]] = [() for _ in goal.modes]
    growing = dict.fromkeys(range(len(goal.modes)), True)

    def record(mode: int, claim: Claim, verdict: Verdict) -> None:
        steps[mode].append(step(claim, verdict))
        growing[mode] = verdict.pvalue <= alpha
        if growing[mode]:
            selected[mode] = claim.members

    # The best column and the best pair are tested together: a pair may inform where no column does.
    opening = [
        pair
        for claims in islice(rounds, 2 if goal.measure == JOINT else 1)
        for pair in enumerate(claims)
    ]
    verdicts = test.whole_sets([claim for _, claim in opening], as_family=True)
    for (mode, claim), whole in zip(opening, verdicts, strict=True):
        tested = claim.members if len(claim.members) > 1 else ()
        members = test.members(claim, tested, both_signs=len(goal.signs) > 1)
        record(mode, claim, weakest([whole, *members]))

    while any(growing.values()) and (claims := next(rounds, None)):
        for mode, claim in enumerate(claims):
            if growing[mode]:
                newcomers = [member for member in claim.members if member not in selected[mode]]
                record(mode, claim, weakest(test.members(claim, newcomers)))
    return list(map(Path, steps, selected))


def _claim(found: Found, sign: int, goal: Goal, own_information: Floats) -> Claim:
    members = found.sets[0].tolist()
    if goal.measure == JOINT and own_information[members[0]] < own_information[members[:2]].max():
        members[:2] = members[1::-1]  # an informative path starts from its stronger member
    return Claim(tuple(members), float(found.values[0]), sign)
