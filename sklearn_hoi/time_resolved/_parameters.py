"""The arguments that every time-resolved analysis has, described once."""

import re
from textwrap import indent

from sklearn_hoi._docstrings import Documented, with_shared_parameters

_ACROSS_TRIALS = """\
window : int, default=1
    How many bins around each time are pooled, each trial giving a sample for each. At the ends
    of the epoch there are fewer.
groups : array-like of shape (n_trials,), optional
    The subject or session of each trial. All are pooled, and surrogates stay within them.
remove : "auto", None, or any of {"groups", "evoked", "trend"}, default="auto"
    What to take out of each bin: the level and scale of each group, those of all trials
    together, or a line over each group's trials. ``"auto"`` removes the first with ``groups``,
    and else the second with a ``window``.
alpha : float, optional
    A level turns on a test against permuted trials, which adds ``pvalue, significant``.
{n_permutations}
correction : {"max", "cluster", None}, default="max"
    ``"max"`` bounds the chance of any false alarm in the whole result. ``"cluster"`` does so for
    runs of successive times: it finds weak, lasting effects, but does not tell where they begin
    or end. With None, each time and target is tested alone.
{n_jobs}
{random_state}
{verbose}"""


def with_time_parameters(documented: Documented) -> Documented:
    if documented.__doc__:
        documented.__doc__ = re.sub(
            r"(?m)^( *)\{across_trials\}$",
            lambda line: indent(_ACROSS_TRIALS, line[1]),
            documented.__doc__,
        )
    return with_shared_parameters(documented)
