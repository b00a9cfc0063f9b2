"""The trapezoid rule on a vertical line: the short cut for books of many factors.

Their transform dies out within a few dozen equal steps, and the rule's error is known exactly
by Poisson's summation formula, so it needs none of a contour's discs. Symbols are those of "The
short cut for many factors" in docs/exact-engine.md.

A call of NumPy costs more here than its arithmetic. So one y is served in plain floats, sums are
products with `dot`, and what does not depend on the book is worked out once.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg.blas import ddot

from quadvar_xl.core.arrays import EPS, Array, ComplexArray, frozen
from quadvar_xl.core.exact.rule import MARGIN, TINY, Rule
from quadvar_xl.core.exact.saddle import Axis, Saddle, axis_at
from quadvar_xl.core.exact.terms import BLOCK, Order, Terms, filled
from quadvar_xl.core.lazy import lazy

FEWEST_TERMS = 6
_ENDS = [16, 20, 25, 31, 38, 47, 58, 72, 89, 110, 136, 168, 208, 258, 320, 400, 500, 640, 800]
_ENDS_SQUARED = frozen(np.array(_ENDS, float)[:, None] ** 2)
# Beyond 400 nodes a contour, which has fewer, is the quicker rule unless the terms are few.
_SHORT_ENDS, _FEW_TERMS = _ENDS.index(400) + 1, 24
# How much larger than at the saddle the integrand may be, as a log, before cancellation counts.
_MOST_CANCELLATION = 3.0
_ONE = frozen(np.ones(()))
_PROBABILITY, _EXCESS = Order.PROBABILITY, Order.EXCESS


class _Steps:
    """What depends only on c P, for each node s from k = 0 to `last`."""

    def __init__(self, depth: int, order: Order, last: int) -> None:
        k, step = np.arange(last + 1.0), 2 * math.pi / depth
        self.column, self.ones, self.squares, self.cubes = k[:, None], k**0, k * k, k * k * k
        self.heights, self.heights_squared = step * k, (step * k) ** 2
        self.s_over_c = 1 + 1j * self.heights
        modulus = np.abs(self.s_over_c)
        self.moduli = np.vander(modulus, 4, increasing=True)
        # The two parts of the log of the weight, when c is 1.
        self.log_size = np.log(np.where(k, step, step / 2) / math.pi / modulus**order)
        self.phase = math.pi / 2 - order * np.arctan(self.heights)


_steps = lru_cache(maxsize=128)(_Steps)


def fit_line(
    terms: Terms, saddle: Saddle, order: Order, accuracy: float, y_noise: float, spare: float = 1.0
) -> "Line | None":
    """A line whose errors at the saddle's y are about `accuracy` of the value, if there is one.

    The bound on the nodes left out may be `spare` times larger. They mostly cancel each other.
    """
    count, is_excess = len(terms.lam), order is _EXCESS
    if count < FEWEST_TERMS or not (is_excess or order is _PROBABILITY):
        return None
    y, log_real = saddle.y, terms.log_real
    log_error = math.log(accuracy) + saddle.log_tail - 1.5
    # The left copies of an excess are larger than a probability's by a period.
    depth = math.ceil(4 * is_excess - log_error)

    # The copies of the tail that the rule adds on the right are bounded at a larger abscissa.
    outer_c, outer_a, outer_l = outer = terms.on_axis(saddle.c + 0.8 * saddle.clearance)
    log_outer = outer_l + log_real(outer_a - outer_c * y)
    if not -depth < log_outer < depth:
        return None
    c = min(saddle.c, outer_c * depth / (2 * depth + log_outer))
    inner = axis_at(terms, c)
    e_at_c, l_at_c = inner.a_at_c - c * y, inner.l_at_c
    if not l_at_c + log_real(e_at_c) < saddle.log_phi + _MOST_CANCELLATION:
        return None

    step = 2 * math.pi * c / depth
    turns = (step * terms.lam) * inner.inverse
    pulls = (-0.5 * step * step * terms.b2) * inner.inverse_cubed
    squares = _ENDS_SQUARED.dot((turns * turns)[None])
    growth = squares + _ONE
    drops, logs = np.reciprocal(growth).dot(pulls), np.log(growth).dot(terms.ones)
    squares /= growth
    thetas = squares.dot(terms.ones)

    # Bisection for the first end at which the ray's bound is small enough.
    log_allowed = log_error + math.log(spare * (saddle.w / saddle.c) ** is_excess)
    exponent = 1 - is_excess * terms.heaviness
    end, low, high = None, 0, len(_ENDS) if count <= _FEW_TERMS else _SHORT_ENDS
    while low < high:
        middle = (low + high) // 2
        k, beta = _ENDS[middle], thetas.item(middle) / 2
        drop = k * k * drops.item(middle)
        divisor = math.pi * (step * k * (1 + beta) if is_excess else beta)
        log_ray = l_at_c - logs.item(middle) / 4 - math.log(divisor) if divisor else math.inf
        if log_ray + exponent * log_real(e_at_c + drop) < log_allowed:
            end, high = (k, drop, log_ray), middle
        else:
            low = middle + 1
    return end and Line(terms, order, inner, outer, depth, end, turns, pulls, y_noise)


class Line(Rule):
    """The probability or the excess from the nodes c + 2 pi i k / P.

    Args:
        inner: The sums at c.
        outer: c2, with A and L there.
        depth: c P.
        end: The last k, Re A - A(c) there, and the log of the ray's bound without its factor in E.
        turns, pulls: At node k, 1 - s lam = (1 - c lam)(1 - i k turn), and a term of A is its
            tangent at c plus k^2 pull / (1 - i k turn).
        y_noise: The allowance for rounding in y.
    """

    def __init__(
        self,
        terms: Terms,
        order: Order,
        inner: Axis,
        outer: tuple[float, float, float],
        depth: int,
        end: tuple[int, float, float],
        turns: Array,
        pulls: Array,
        y_noise: float,
    ) -> None:
        self.terms, self.order, self._y_noise = terms, order, y_noise + terms.blur / 2
        self._inner, self._outer, self._depth, self._end = inner, outer, depth, end
        steps = self._steps = _steps(depth, order, end[0])
        logs, angles, drop, twist = _sums(steps.column, turns, pulls)
        self._drop, self._twist = steps.squares * drop, steps.cubes * twist
        """The two parts of A less its tangent."""
        self._phase, self._fall = steps.phase + angles, steps.log_size + logs
        self._front = inner.l_at_c
        if order is _EXCESS:
            self._front -= math.log(inner.c * (1 - terms.heaviness))
        if not terms.heaviness:  # There y only turns the summands and scales them all alike.
            self._sizes = np.exp(self._drop + self._fall)
            self._angles = self._twist + self._phase

    @lazy
    def nodes(self) -> ComplexArray:
        return self._inner.c * self._steps.s_over_c

    @lazy
    def _parts(self) -> tuple[Array, Array, Array]:
        inner = self._inner
        a_imag = self._twist + (inner.c * inner.a_slope) * self._steps.heights
        return self._drop + inner.a_at_c, a_imag, self._fall + self._front

    def derivatives_at(self, y: float) -> tuple[float, float, float]:
        if self.terms.heaviness:
            return super().derivatives_at(y)
        inner, steps = self._inner, self._steps
        c = inner.c
        scale = math.exp(self._front + inner.a_at_c - c * y)
        phase = self._angles + (c * (inner.a_slope - y)) * steps.heights
        sines, cosines = np.sin(phase), np.cos(phase)
        sines *= self._sizes
        cosines *= self._sizes
        tail, first = ddot(sines, steps.ones), ddot(cosines, steps.heights)
        second = tail + 2 * first - ddot(sines, steps.heights_squared)
        return scale * tail, scale * c * (tail + first), scale * c * c * second

    def bounded_pair(
        self, lower: float, upper: float, near: float, derivatives: tuple[float, float, float]
    ) -> tuple[float, float, float]:
        """Under the normal law they come from Taylor's polynomial about `near`."""
        inner, moduli = self._inner, self._steps.moduli
        left, right, rest = self.truncations(lower, math)  # They fall as y rises.
        if self.terms.heaviness:
            sizes, phases, _ = self._polar(np.array(((lower,), (upper,))))
            first, second = (sizes * np.sin(phases)).sum(axis=1).tolist()
            error = self._rounding(lower, sizes[0].dot(moduli).tolist())
        else:
            (tail, density, bend), back, on = derivatives, lower - near, upper - near
            first = tail - back * (density - back * bend / 2)
            second = tail - on * (density - on * bend / 2)
            masses, far = self._sizes.dot(moduli).tolist(), inner.c * max(-back, on)
            error = self._rounding(near, masses) + far * far * far / 6 * masses[3]
            error *= math.exp(self._front + inner.a_at_c - inner.c * near + far)
        return first, second, (left + right + rest) * MARGIN + error + TINY

    def truncations(self, y: Any, functions: Any = np) -> tuple[Any, Any, Any]:
        """Bounds on the copies on the left and on the right, and on the nodes left out.

        `functions` is the module `math` for one y, and NumPy for an array.
        """
        inner, heaviness, exp = self._inner, self.terms.heaviness, functions.exp
        outer_c, outer_a, outer_l = self._outer
        _, drop, log_ray = self._end
        c, period = inner.c, self._depth / inner.c
        # The logs of the factors that E gives the integrand at c, at c2 and at the end.
        at_c, at_outer = inner.a_at_c - c * y, outer_a - outer_c * y
        at_end = at_c + drop
        if heaviness:
            m = 1 / heaviness + 1 - self.order
            at_c, at_outer, at_end = (
                -m * functions.log1p(-heaviness * e) for e in (at_c, at_outer, at_end)
            )
        left, gap = math.exp(-self._depth) / -math.expm1(-self._depth), (outer_c - c) * period
        right, rest = exp(outer_l + at_outer - gap) / -math.expm1(-gap), exp(log_ray + at_end)
        if self.order is _PROBABILITY:
            return left, right, rest
        front = 1 / (1 - heaviness)
        left *= exp(inner.l_at_c + at_c - 1) / c + period * (1 + left)
        return front * left, front * right / (math.e * outer_c), front * rest

    def _error(self, y: Array, size: Array) -> Array:
        rounding = self._rounding(y, size.dot(self._steps.moduli).T)
        return sum(self.truncations(y)) * MARGIN + rounding

    def _rounding(self, y: Any, masses: Any) -> Any:
        """The allowances, from the summands' moduli summed with the powers of |s / c|.

        They are those of a contour's panels. No |1 - s lam| on the line is less than at c.
        """
        terms, inner = self.terms, self._inner
        c, tilt = inner.c, math.sqrt(2 * inner.surplus)
        gross = inner.a_at_c + c * (inner.a_slope + c * inner.a_curvature) / 2
        in_e = 4 * c * (self._y_noise + EPS * abs(y)) * masses[1]
        in_e += (4 * EPS * gross + c * tilt * terms.linear_noise) * masses[2]
        in_e += 0.5 * terms.noise * c * tilt * tilt * masses[3]
        if terms.heaviness:
            in_e *= 2 / (1 - terms.heaviness * (inner.a_at_c - c * y))
        digits = 2 * len(terms.lam) + 64 + 4 * abs(inner.l_at_c) + 4 * self._depth
        in_l = 0.5 * terms.noise * inner.inverse_norm * c * masses[1]
        return EPS * digits * masses[0] + in_l + in_e


def _sums(k: Array, turns: Array, pulls: Array) -> Any:
    """For a column of k: the two parts of L - L(c), and of A less its tangent over k^2 and k^3."""
    count = len(turns)
    if len(k) * count > BLOCK and len(k) > 16:
        rows = max(BLOCK // count, 16)
        blocks = [_sums(k[i : i + rows], turns, pulls) for i in range(0, len(k), rows)]
        return np.concatenate(blocks, axis=1)
    x = k.dot(turns[None])
    growth = x * x
    growth += _ONE
    angles, logs = (
        np.arctan(x, x).dot(filled(count, 0.5)),
        np.log(growth, x).dot(filled(count, -0.25)),
    )
    fall = np.reciprocal(growth, x)
    return logs, angles, fall.dot(pulls), fall.dot(pulls * turns)
