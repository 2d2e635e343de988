"""Bound the largest H(Y | A, B) among the tables Q that share two marginals with P.

The dual problem is to maximise ``sum p(y, a) λ[y, a] + sum p(y, b) μ[y, b]`` subject to
``log sum_y exp(λ[y, a] + μ[y, b]) <= 0`` for each (a, b). The multiplier of that constraint is
the mass Q(a, b), and Q(y | a, b) is the softmax of λ + μ. A primal-dual interior-point method
with Mehrotra's corrector moves λ, μ, the masses and the slacks together.

The bounds do not rest on that method: each comes from a point that is first made feasible.

Everything is in nats. Axes are (y, a, b, table): with the tables last, sums over the few states
run along long contiguous rows.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from sklearn_hoi._core.arrays import Booleans, Floats

ROUNDING = 1e-13  # added to each gap, for the floating-point error of the bounds themselves
EMPTY_CELL = 1e-22  # cells below this are dropped, at a cost well inside ROUNDING
TINY = 1e-300
# The constants below set only the speed: no bound rests on them.
START_SLACK = 0.3
MAX_EXPONENT_STEP = 4.0  # further than this, a linear model of the softmax is worthless
TO_BOUNDARY = 0.99  # the usual share of a step in interior-point methods
# Sparse tables make Newton's system singular. These damp the step, and do not move the optimum.
MASS_DAMPING = 1e-8
DIAGONAL_DAMPING = 2e-15
MARGINAL_DAMPING = 1e-12


class _Iterate(NamedTuple):
    first: Floats  # p(y, a)
    second: Floats  # p(y, b)
    room: Floats  # the most mass that each (a, b) can hold
    dual_first: Floats  # λ
    dual_second: Floats  # μ
    mass: Floats  # Q(a, b)
    slack: Floats

    def keep(self, tables: Booleans) -> "_Iterate":
        if tables.all():
            return self
        return _Iterate(*(np.compress(tables, array, axis=-1) for array in self))


def conditional_entropy(joint: Floats) -> Floats:
    """The entropy of the first axis given all the others, for each table."""
    conditional = np.maximum(_ratio(joint, joint.sum(axis=0)), TINY)
    return -(joint * np.log(conditional)).reshape(-1, joint.shape[-1]).sum(axis=0)


def largest_conditional_entropy(joint: Floats, tol: float, max_iter: int) -> tuple[Floats, Floats]:
    """The entropy that a feasible Q attains, and how far above it the optimum can lie."""
    joint = joint * (joint > EMPTY_CELL)
    first, second = joint.sum(axis=2), joint.sum(axis=1)
    independent = _independent(first, second)
    # Starting from these bounds keeps every atom non-negative, however early the search ends.
    attained = np.maximum(conditional_entropy(joint), conditional_entropy(independent))
    bound = np.minimum(conditional_entropy(first), conditional_entropy(second))

    unsolved = np.arange(joint.shape[-1])
    point = _start(first, second, independent.sum(axis=0))
    # An iterate that overflows gives NaN, which fmax and fmin ignore: its gap just stays open.
    with np.errstate(all="ignore"):
        for iteration in range(1, max_iter + 1):
            is_open = bound[unsolved] - attained[unsolved] + ROUNDING > tol
            if not is_open.any():
                break
            unsolved = unsolved[is_open]
            point = _step(point.keep(is_open), smallest_barrier=max(tol, 1e-12) / 50)

            is_close = (point.mass * point.slack).sum(axis=(0, 1)) < 10 * max(tol, 1e-9)
            is_close |= iteration == max_iter
            if is_close.any():
                tables = unsolved[is_close]
                lower, upper = _certify(point.keep(is_close))
                attained[tables] = np.fmax(attained[tables], lower)
                bound[tables] = np.fmin(bound[tables], upper)
    return attained, np.abs(bound - attained) + ROUNDING


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, for a numerator that is zero wherever the denominator is."""
    return numerator / np.maximum(denominator, TINY)


def _independent(first: Floats, second: Floats) -> Floats:
    """The table with these marginals whose sources are independent given the target."""
    return _ratio(first, first.sum(axis=1, keepdims=True))[:, :, None] * second[:, None]


def _softmax(point: _Iterate) -> tuple[Floats, Floats]:
    """Q(y | a, b), and the value of each constraint. Both are zero where there is no room."""
    first = np.exp(point.dual_first) * (point.first > 0)
    second = np.exp(point.dual_second) * (point.second > 0)
    terms = first[:, :, None] * second[:, None]
    total = terms.sum(axis=0) + (point.room == 0)
    terms /= total
    return terms, np.log(total)


def _feasible_duals(point: _Iterate, constraint: Floats) -> tuple[Floats, Floats]:
    """Lower each term of a violated constraint through the rarer state, which costs least."""
    excess = np.maximum(constraint, 0)
    first_is_rarer = point.first[:, :, None] <= point.second[:, None]
    return (
        point.dual_first - (excess * first_is_rarer).max(axis=2),
        point.dual_second - (excess * ~first_is_rarer).max(axis=1),
    )


def _feasible_table(table: Floats, first: Floats, second: Floats) -> Floats:
    """Scale down the rows and columns that hold too much, then spread out what is missing."""
    table = table * np.minimum(_ratio(first, table.sum(axis=2)), 1)[:, :, None]
    table *= np.minimum(_ratio(second, table.sum(axis=1)), 1)[:, None]
    missing_first = np.maximum(first - table.sum(axis=2), 0)
    missing_second = np.maximum(second - table.sum(axis=1), 0)
    return table + _independent(missing_first, missing_second)


def _certify(point: _Iterate) -> tuple[Floats, Floats]:
    """A lower and an upper bound on the optimum, valid at any iterate."""
    conditional, constraint = _softmax(point)
    table = _feasible_table(point.mass * conditional, point.first, point.second)
    dual_first, dual_second = _feasible_duals(point, constraint)
    upper = -(point.first * dual_first).sum(axis=(0, 1))
    upper -= (point.second * dual_second).sum(axis=(0, 1))
    return conditional_entropy(table), upper


def _start(first: Floats, second: Floats, mass: Floats) -> _Iterate:
    """Begin near the table of conditionally independent sources, inside the constraints."""
    odds_first = _ratio(_ratio(first, first.sum(axis=0)), first.sum(axis=1, keepdims=True))
    odds_second = _ratio(second, second.sum(axis=0))
    point = _Iterate(
        first,
        second,
        room=np.minimum(first[:, :, None], second[:, None]).sum(axis=0),
        dual_first=np.log(odds_first + (first == 0)),
        dual_second=np.log(odds_second + (second == 0)),
        mass=mass,
        slack=np.ones_like(mass),
    )
    dual_first, dual_second = _feasible_duals(point, _softmax(point)[1])
    point = point._replace(dual_first=dual_first - START_SLACK, dual_second=dual_second)
    return point._replace(slack=(point.room == 0) - _softmax(point)[1])


class _Direction(NamedTuple):
    dual_first: Floats
    dual_second: Floats
    mass: Floats
    slack: Floats
    length: Floats  # how much of it each table can take


class _NewtonSystem:
    """The optimality conditions, linearised at a point and reduced to the dual variables."""

    def __init__(self, point: _Iterate) -> None:
        self.point = point
        self.conditional, self.constraint = _softmax(point)
        self.damped_slack = point.slack + MASS_DAMPING * _ratio(point.mass, point.room)
        self.stiffness = point.mass / self.damped_slack
        self.factors = self._matrices()
        # NumPy cannot reuse a stack of factors, and gives up on all if one fails. The transposes
        # are in Fortran order, so LAPACK works in place (lower=1, clean=0, overwrite=1).
        self.failed = [dpotrf(matrix.T, 1, 0, 1)[1] != 0 for matrix in self.factors]

    def _matrices(self) -> Floats:
        """The upper triangle of each table's system, in the unknowns (a or b, y)."""
        point, conditional = self.point, self.conditional
        n_target, n_first, n_second, n_tables = conditional.shape
        curvature = ((self.stiffness - point.mass) * conditional)[:, None] * conditional
        np.einsum("yyabn->yabn", curvature)[...] += point.mass * conditional

        n_states = n_first + n_second
        blocks = np.zeros((n_tables, n_states, n_target, n_states, n_target))
        blocks[:, :n_first, :, n_first:] = curvature.transpose(4, 2, 0, 3, 1)
        own_blocks = np.einsum("nsysz->yzsn", blocks)
        own_blocks[:, :, :n_first] = curvature.sum(axis=3)
        own_blocks[:, :, n_first:] = curvature.sum(axis=2)

        matrices = blocks.reshape(n_tables, n_states * n_target, -1)
        marginals = _as_rows(point.first, point.second)
        diagonal = np.einsum("nii->ni", matrices)
        diagonal += DIAGONAL_DAMPING * diagonal + MARGINAL_DAMPING * marginals + (marginals == 0)
        return matrices

    def direction(self, product_change: Floats) -> _Direction:
        """The step towards feasibility that changes each mass times its slack by this much."""
        point, conditional = self.point, self.conditional
        n_target, n_first, _, n_tables = conditional.shape
        push = (product_change + point.mass * (self.constraint + point.slack)) / self.damped_slack
        table = (point.mass + push) * conditional
        rows = _as_rows(point.first - table.sum(axis=2), point.second - table.sum(axis=1))
        for factor, row in zip(self.factors, rows, strict=True):
            dpotrs(factor.T, row, 1, 1)
        rows[self.failed] = 0

        duals = np.ascontiguousarray(rows.reshape(n_tables, -1, n_target).T)
        dual_first, dual_second = duals[:, :n_first], duals[:, n_first:]
        exponent = dual_first[:, :, None] + dual_second[:, None]
        constraint = (conditional * exponent).sum(axis=0)
        mass = push + self.stiffness * constraint
        slack = _ratio(product_change - point.slack * mass, point.mass)

        shrinkage = np.maximum(_ratio(-mass, point.mass), -slack / point.slack).max(axis=(0, 1))
        swing = (np.abs(exponent - constraint) * (conditional > 0)).max(axis=(0, 1, 2))
        overshoot = np.maximum(shrinkage / TO_BOUNDARY, swing / MAX_EXPONENT_STEP)
        return _Direction(dual_first, dual_second, mass, slack, 1 / np.maximum(overshoot, 1))


def _as_rows(first: Floats, second: Floats) -> Floats:
    stacked = np.concatenate([first, second], axis=1)
    return np.ascontiguousarray(stacked.T).reshape(stacked.shape[-1], -1)


def _step(point: _Iterate, smallest_barrier: float) -> _Iterate:
    system = _NewtonSystem(point)
    products = point.mass * point.slack
    trial = system.direction(-products)
    reached = (point.mass + trial.length * trial.mass) * (point.slack + trial.length * trial.slack)
    barrier = reached.sum(axis=(0, 1)) ** 2 / products.sum(axis=(0, 1))
    # An equal share of the barrier would swamp a rare cell, and send its exponents far away.
    shares = point.room / point.room.sum(axis=(0, 1))
    aim = np.maximum(barrier, smallest_barrier) * shares

    step = system.direction(aim - products - trial.length * trial.mass * trial.slack)
    return point._replace(
        dual_first=point.dual_first + step.length * step.dual_first,
        dual_second=point.dual_second + step.length * step.dual_second,
        mass=point.mass + step.length * step.mass,
        slack=point.slack + step.length * step.slack,
    )
