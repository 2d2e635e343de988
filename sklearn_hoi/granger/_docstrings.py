"""The descriptions of the arguments that choose the regression."""

from textwrap import indent

from sklearn_hoi._docstrings import Documented, with_shared_parameters

_DESCRIPTIONS = {
    "lag": """\
lag : int, default=1
    How many values make the past of a series.""",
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
}


def with_regression_parameters(documented: Documented) -> Documented:
    """As ``with_shared_parameters``, with this family's descriptions too."""
    if documented.__doc__:
        lines = documented.__doc__.split("\n")
        for number, line in enumerate(lines):
            margin, _, name = line.removesuffix("}").partition("{")
            if name in _DESCRIPTIONS:
                lines[number] = indent(_DESCRIPTIONS[name], margin)
        documented.__doc__ = "\n".join(lines)
    return with_shared_parameters(documented)
