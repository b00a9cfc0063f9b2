"""The trapezoid rule on a hyperbola, for the density, the tail or the excess of a `Form`."""

import math

import numpy as np

from quadvar_xl.core.arrays import EPS, Array, ComplexArray, Mask
from quadvar_xl.core.exact.rule import TINY
from quadvar_xl.core.exact.terms import Order
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.mixed.bessel import BESSEL_ROUNDINGS, LARGE_ORDER
from quadvar_xl.core.mixed.fence import Fence
from quadvar_xl.core.mixed.form import Form, Points
from quadvar_xl.core.mixed.strip import Strip

NEAREST = 1e-60
"""Under a gamma W the transform needs y above the form's start. It is taken as at least this."""

_ROUNDS = 30


class Rule:
    """Nodes that were fitted to one y. Others share them, with bounds that are as valid.

    Args:
        y: The point, measured from the form's start. The methods take theirs as values of Q.
        log_budget: The log of the truncation error that is wanted at y.
        log_size: About the log of the transform on the real axis.
    """

    def __init__(
        self, form: Form, y: float, order: Order, strip: Strip, log_budget: float, log_size: float
    ) -> None:
        self.form, self.order, self.strip = form, order, strip
        self._own, self._log_budget, self._log_size = y, log_budget, log_size
        self._is_refined = False
        nodes, self.weights = strip.trapezoid()
        self.points = form.at(nodes)

    @lazy
    def fence(self) -> Fence:
        return Fence(self.form, self.strip, self.order, self._log_budget - self._log_size - 7)

    def transform(self, y: Array, power: int) -> ComplexArray:
        """Points x nodes: E[W^power exp(s (Q - y) / W)]."""
        return np.exp(self._log_transform(distance(self.form, y), power))

    def derivatives(self, y: Array) -> tuple[Array, Array, Array]:
        """P(Q > y), the density and the second derivative, unbounded."""
        s, over, _, times = self.points
        index, chi, psi = self.form.mixing.parameters
        tail, density = self.transform(y, 0), self.transform(y, -1)
        u = chi - 2 * (over - s * distance(self.form, y)[:, None])
        second = ((psi - 2 * times) * tail - 2 * (index - 1) * density) / u
        weights = self.weights
        return (tail @ (weights / s)).imag, (density @ weights).imag, (second @ (weights * s)).imag

    def bounded(self, y: Array) -> tuple[Array, Array]:
        """The integral at each y, and the most that it can be off. The latter may be infinite."""
        value, rounding = self.summed(y)
        error = self.truncation(y) + rounding + TINY
        known = np.isfinite(value + error)
        return np.where(known, value, 0.0), np.where(known, error, math.inf)

    def summed(self, y: Array) -> tuple[Array, Array]:
        """The sum over the nodes, and the allowance for rounding in it."""
        form, s, gap = self.form, self.points.s, distance(self.form, y)
        factors = {self.order - 1: self.weights / s if self.order else self.weights}
        if self.order == Order.EXCESS:  # Integrated by parts, which keeps its digits near s = 0.
            slopes, weights = self._slopes, factors[1]
            factors = {0: (slopes.over - gap[:, None]) * weights, 1: slopes.level * weights}
            if form.grows_faster:
                factors[2] = slopes.times * weights
        value, rounding = np.zeros((2, len(y)))
        over, level, times = self._doubts
        y_noise = 4 * EPS * np.abs(y) + (form.noise.slope + form.noise.curve + NEAREST)
        for power, factor in factors.items():
            logs = self._log_transform(gap, power)
            terms = np.exp(logs) * factor
            if self.order == Order.EXCESS:  # A slope is about as doubtful as its function over s.
                off = 2 * self._doubts[power] / np.abs(s) + y_noise[:, None] * (power == 0)
                rounding += (np.exp(logs.real) * off) @ np.abs(self.weights / s)
            value += terms.imag.sum(axis=1)
            doubt = self._rounding(gap, power, logs, over + np.abs(s) * y_noise[:, None], times)
            sizes = np.log(np.abs(terms)) + (doubt := doubt + level)
            rounding += (np.exp(sizes) * doubt).sum(axis=1)
        return value, rounding

    def truncation(self, y: Array) -> Array:
        """The proved part of the error."""
        gap, fence = distance(self.form, y), self.fence
        errors, is_covered = fence.errors(gap), self.covers(y)
        if not self._is_refined:
            self._is_refined = True
            own = int(np.abs(gap - self._own).argmin())
            if is_covered[own] and self._refine(gap[own : own + 1], errors[own]):
                errors = fence.errors(gap)
        return np.where(is_covered, errors.sum(axis=1), math.inf)

    def covers(self, y: Array) -> Mask:
        """Whether the transform is finite on the real axis under the strip."""
        s, over = self._foot.s.real, self._foot.over.real
        return self.form.mixing.parameters[1] + 2 * (s * distance(self.form, y) - over) > 0

    @lazy
    def _foot(self) -> Points:
        return self.form.at(np.atleast_1d(self.strip.at(0.0, self.strip.right)))

    @lazy
    def _slopes(self) -> Points:
        return self.form.slopes(self.points.s)

    @lazy
    def _doubts(self) -> Array:
        return self.form.doubts(self.points.s)

    def _refine(self, gap: Array, errors: Array) -> bool:
        """Halves the segments whose bounds are too large, while that helps. Says if it did."""
        budget, earlier, has_halved = math.exp(self._log_budget) + TINY, math.inf, False
        for _ in range(_ROUNDS):
            total = float(errors.sum())
            if total <= budget or earlier * 0.8 < total < math.inf:
                break
            if not self.fence.halve(errors > budget / len(errors)):
                break
            errors, earlier, has_halved = self.fence.errors(gap)[0], total, True
        return has_halved

    def _log_transform(self, gap: Array, power: int) -> ComplexArray:
        s, over, level, times = self.points
        return level + self.form.mixing.log_transform(power, over - s * gap[:, None], times)

    def _rounding(
        self, gap: Array, power: int, logs: ComplexArray, over: Array, times: Array
    ) -> Array:
        """The allowance in the log of the Bessel factor, given those in `over` and `times`.

        These two count as much as the tilted means of 1 / W and W, which the saddle in W gives.
        """
        points, (index, chi, psi) = self.points, self.form.mixing.parameters
        u, v = chi - 2 * (points.over - points.s * gap[:, None]), psi - 2 * points.times
        order, product = abs(index + power), u * v
        z = np.sqrt(np.abs(product))
        large = np.abs(np.sqrt(order * order + product)) + order
        small = z * z / large + 2 * np.minimum(z, 1) ** min(2 * order, 1.5)
        at_u, at_v = (small, large + 1) if index + power >= 0 else (large + 1, small)
        found = at_u / np.abs(u) * over + at_v / (np.abs(v) + TINY) * times
        own = 48 + 2 * len(self.form.lam) + 4 * (np.abs(logs) + np.abs(points.level))
        own += np.where(z > 0.8, BESSEL_ROUNDINGS, 40)
        if order < LARGE_ORDER:
            own += 2 * order * np.abs(np.log(np.maximum(z, 1e-4 if order > 3 else TINY))) * (z > 0)
            own += 2 * math.lgamma(order + 2)
        else:
            own += 8 * order * np.log(z + 1) * (z > order / 2)
        return found + EPS * own


def distance(form: Form, y: Array) -> Array:
    """From the form's start to y."""
    gap = y - form.start
    return gap if form.mixing.parameters[1] else np.where(np.abs(gap) < NEAREST, NEAREST, gap)
