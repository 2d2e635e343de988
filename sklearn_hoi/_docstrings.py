"""The descriptions of the arguments that mean the same in every signature."""

import re
from textwrap import indent
from typing import TypeVar

Documented = TypeVar("Documented")

_METHOD = """\
method : {"auto", "copula", "gaussian", "binned", "discrete"}, default="auto"
    How entropies are estimated; see :ref:`estimation`. ``"auto"`` is discrete if every variable
    is categorical or has at most ``n_bins`` values, or if they are whole numbers whose joint
    table the rows fill, as with dice. Otherwise it is copula."""
_TARGET_TYPE = """\
target_type : {"auto", "categorical", "continuous"}, default="auto"
    Whether ``y`` holds class labels. ``"auto"`` takes text, booleans and categories as labels,
    and numbers as quantities."""
_SETTINGS = """\
ties : {"average", "ordinal"}, default="average"
    How the copula ranks equal values. ``"ordinal"`` lets row order pass for shared signal, and
    is only for reproducing published numbers.
n_bins : int, default=4
    The number of equal-frequency bins of the binned method.
bias_correction : bool, default=True
    Remove the small-sample bias. Values near zero may then be slightly negative."""

SHARED = {
    "variables": """\
X : array-like of shape (n_samples,) or (n_samples, n_features)
    The variables.""",
    "X": """\
X : array-like of shape (n_samples, n_features)
    The features. With a lag, rows are time.""",
    "y": """\
y : array-like of shape (n_samples,)
    The target.""",
    "lags": """\
lag : int or list of int, default=1
    How many values make the past of a series, or how many rows back each of them lies.
delay : int, default=1
    How many rows before the target the past of a source ends. Use 0 if ``y`` is already
    shifted. It does not move the target's own past.""",
    "groups": """\
groups : array-like of shape (n_samples,), optional
    Trial or subject labels. A past never crosses from one to the next; see :ref:`groups`.""",
    "remove": """\
remove : "auto", None, or any of {"groups", "evoked", "trend"}, default="auto"
    What to take out before estimating: each group's level and scale, the mean response by
    position in the trial, or a line per group. ``"auto"`` removes the first two where the data
    clearly show them; see :ref:`assumptions`.""",
    "vectors": """\
variables : dict, optional
    From a name to its columns, which then act as one vector variable, such as a region of several
    channels. Columns that it does not list are left out.""",
    "n_neighbors": """\
n_neighbors : int, default=4
    The number of neighbours of the knn method.""",
    "search": """\
search : {"greedy", "beam", "local", "exhaustive"}, default="greedy"
    Greedy search takes the best of all pairs, then adds one feature at a time. Beam search
    extends the ``beam_width`` best sets of each size. Local search swaps members of the greedy
    set and of random sets until no swap helps. Exhaustive search scores every set.
beam_width : int, default=10
    How many sets beam search keeps.
n_starts : int, default=100
    How many random sets local search starts from.""",
    "max_multiplets": """\
max_multiplets : int, default=10**11
    A search that would score more sets than this is refused.""",
    "estimation": f"{_METHOD}\n{_SETTINGS}",
    "target_estimation": f"{_METHOD}\n{_TARGET_TYPE}\n{_SETTINGS}",
    "settings": _SETTINGS,
    "alpha": """\
alpha : float, optional
    A level turns on the surrogate test. A multiplet then stops growing at the first step that
    fails, and may be empty; see :ref:`significance`.""",
    "surrogate": """\
surrogate : {"auto", "shift", "block", "shuffle"}, default="auto"
    How surrogates reorder the rows. ``"auto"`` shifts them if they look like a time series, and
    else shuffles them. With ``groups``, whole groups may trade places instead.""",
    "bootstrap": """\
confidence_level : float, default=0.95
    The coverage of the intervals.
n_resamples : int, default=999
    The number of resamples.
block_length : int, optional
    How many neighbouring rows are drawn together. By default it follows the data: the square
    root of the length of a series, or a jackknife over few groups or a slow series.""",
    "held_out_information": """\
float
    In bits, ½·log2(variance / mean squared error) of the prediction learned in ``fit``, or for
    class labels the cross-entropy that it saves. The copula and polynomial methods predict
    normal scores.""",
    "multiplet_attributes": """\
multiplets_ : dict
    For each mode, the features in the order picked; empty if none passed the test.
path_ : DataFrame
    A row per mode and size: ``mode, order, features, value, increment, information, pvalue``.
    ``value`` is signed, and ``information`` is the set's joint information about the target.
    With ``alpha`` the path ends with the step that failed; without it ``pvalue`` is NaN.
null_distributions_ : dict
    With ``alpha``, the surrogate values of each ``(mode, order)`` on the path.""",
    "selector_attributes": """\
pvalues_ : ndarray of shape (n_features,) or None
    With ``alpha``, the p-values of ``scores_``, corrected for the number of features.
method_ : str
    The method used.
target_type_ : {"categorical", "continuous"}
    How ``y`` was read.
design_ : Design
    What was decided about the data. Print it for the reasons.
n_features_in_ : int
    The number of columns seen in ``fit``.
feature_names_in_ : ndarray of shape (n_features,)
    Their names, if they had any.""",
    "design_attributes": """\
target_type_ : {"categorical", "continuous"} or None
    How ``y`` was read, if there was one.
design_ : Design
    What was decided about the data. Print it for the reasons.""",
    "n_permutations": """\
n_permutations : int, default=199
    The number of surrogates.""",
    "correction": """\
correction : {"max", "bonferroni"}, default="max"
    How p-values account for the search. ``"max"`` searches every surrogate too.
    ``"bonferroni"`` tests only the winner and multiplies by the number of candidates, which
    takes far more surrogates.""",
    "n_jobs": """\
n_jobs : int, optional
    The number of joblib workers. Results do not depend on it.""",
    "random_state": """\
random_state : int or RandomState, optional
    Seeds the surrogates and resamples.""",
    "verbose": """\
verbose : int, default=0
    If positive, show a progress bar.""",
    "lag": """\
lag : int or list of int, default=1
    How many values make the past of a series, or how many rows back each of them lies.""",
    "sources": """\
sources : int, str or list of them
    The set of drivers, by column name or position.""",
    "kernel": """\
kernel : {"linear", "polynomial", "gaussian"}, default="linear"
    The regression, on standardised series. ``"poly"`` and ``"rbf"`` are synonyms of the last two.
degree : int, default=2
    The degree of the polynomial kernel, ``(1 + gamma * x @ z) ** degree``.
gamma : float, optional
    By default 1 for the polynomial kernel, and 0.25 for the Gaussian one,
    ``exp(-gamma * |x - z| ** 2)``.""",
    "overfitting": """\
bias_correction : bool, default=True
    Control overfitting. An error is then the residual sum of squares over the degrees of freedom
    left, so values near zero may be slightly negative, and a nonlinear kernel counts only its
    significant components. False gives plain least squares.""",
    "data_home": """\
data_home : path, optional
    Where files are kept: by default in ``SKLEARN_HOI_DATA``, or else in the user's cache.
download_if_missing : bool, default=True
    If False, a missing file raises an OSError.""",
    "epochs": """\
epochs : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
    The trials. MNE's channel names and times label the result; its bad channels are left out.""",
    "targets": """\
targets : list of int or str, optional
    The target channels, by default all.""",
    "times": """\
times : array-like, optional
    A label for each of the ``n_times`` bins, such as its time in ms. A shorter list instead
    picks the bins to analyse: by position, or for MNE by time.""",
}


def with_shared_parameters(documented: Documented) -> Documented:
    """Replace each docstring line of the form ``{name}`` with that description."""
    if documented.__doc__:  # python -OO strips docstrings
        documented.__doc__ = re.sub(
            r"^( *)\{(\w+)\}$",
            lambda line: indent(SHARED[line[2]], line[1]),
            documented.__doc__,
            flags=re.MULTILINE,
        )
        if "n_neighbors : int" in documented.__doc__:
            documented.__doc__ = documented.__doc__.replace('"discrete"}', '"discrete", "knn"}')
    return documented
