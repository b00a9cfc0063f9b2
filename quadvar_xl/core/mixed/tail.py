"""The upper tail of a `Form`: which side is integrated, and which points share nodes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quadvar_xl.core.arrays import EPS, Array
from quadvar_xl.core.exact.rule import TINY
from quadvar_xl.core.exact.saddle import UNDERFLOW
from quadvar_xl.core.exact.tail import Local, Tail
from quadvar_xl.core.exact.terms import Order
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.mixed.form import Form
from quadvar_xl.core.mixed.guess import guess
from quadvar_xl.core.mixed.rule import Rule, distance
from quadvar_xl.core.mixed.strip import choose_strip, choose_window

_SHARED_POINTS = 32
_FAR = 1e50


@dataclass(frozen=True)
class _Beyond:
    """A tail that is 0 from `edge` on, and unknown before it."""

    edge: float

    def derivatives(self, y: Array) -> tuple[Array, Array, Array]:
        return np.zeros_like(y), np.zeros_like(y), np.zeros_like(y)

    def bounded(self, y: Array) -> tuple[Array, Array]:
        return np.zeros_like(y), np.where(y >= self.edge, TINY, math.inf)


@dataclass(frozen=True)
class OtherSide:
    """An integral of the upper tail, from that of the lower tail."""

    rule: Rule | _Beyond
    order: Order
    mean: tuple[float, float]
    """E Q and the allowance for its rounding, which only the excess needs."""

    def derivatives(self, y: Array) -> tuple[Array, Array, Array]:
        tail, density, second = self.rule.derivatives(-y)
        return 1 - tail, density, -second

    def bounded(self, y: Array) -> tuple[Array, Array]:
        value, error = self.rule.bounded(-y)
        if self.order == Order.EXCESS:
            return value + self.mean[0] - y, error + self.mean[1] + 2 * EPS * np.abs(y)
        return (1 - value, error + EPS) if self.order else (value, error)


@dataclass(frozen=True, kw_only=True)
class MixedTail(Tail):
    """It has no `parts`, and gives the search for quantiles the rest of what a `Tail` does."""

    form: Form

    @property
    def edge(self) -> float:
        return math.inf

    @property
    def alone(self) -> None:
        return None

    @lazy
    def mean(self) -> tuple[float, float]:
        form = self.form
        variance, trace = float(form.mixing.central_moments(2)[2]), float(form.lam.sum()) / 2
        noise = variance * form.noise.curve + form.noise.lam * math.sqrt(len(form.lam))
        if form.mixing.tail_index > 2:  # The variance loses digits as the index nears 2.
            noise += 4 * EPS * abs(form.curve) * variance * (1 + variance)
        return trace + variance * form.curve, noise

    @lazy
    def _sides(self) -> tuple[Form, Form]:
        return _with_transform(self.form), _with_transform(self.form.negated())

    def rule(
        self, y: float, order: Order, accuracy: float, size: float = 0.0
    ) -> Rule | _Beyond | OtherSide:
        """Nodes for y, with a truncation error of `accuracy` times the value or its known `size`.

        The transform is finite on only one side of 0, unless W is inverse Gaussian.
        """
        upper, lower = self._sides
        _, chi, psi = upper.mixing.parameters
        if (chi or distance(upper, np.array([y]))[0] > 0) and (psi or upper.curve <= 0):
            return _fit(upper, y, order, accuracy, size, False)
        return OtherSide(_fit(lower, -y, order, accuracy, size, True), order, self.mean)

    def around(self, y: float, accuracy: float) -> Local:
        return self.rule(y, Order.PROBABILITY, accuracy)

    def start(self, p: float, accuracy: float) -> tuple[float, Local]:
        """From a guess, Newton's steps in the log of the tail, on new nodes where it moves far."""
        y = guess(self.form, p)
        for _ in range(8):
            local = self.rule(y, Order.PROBABILITY, accuracy, p)
            tail, density, second = (column.item() for column in local.derivatives(np.array([y])))
            if not (tail > TINY and density > TINY):
                break
            # This step is exact for a power law and for an exponential.
            off, hazard = math.log(tail / p), density / tail
            bend = min(off * (second / density / hazard - 1), 3.0) + TINY
            moved = y + off / hazard * (math.expm1(bend) / bend)
            rule, sign = (local.rule, -1) if isinstance(local, OtherSide) else (local, 1)
            spare = np.array([sign * (1.3 * moved - 0.3 * y)])
            if abs(off) < 1.5 and isinstance(rule, Rule) and rule.covers(spare):
                return moved, local
            if not abs(moved - y) < 100 * (1 + abs(y)):
                break
            y = moved
        else:
            local = self.rule(y, Order.PROBABILITY, accuracy, p)
        return y, local

    def integrals(self, y: Array, order: Order, accuracy: float) -> tuple[Array, Array]:
        """Builds a rule for the middle point, keeps every point that it serves, and repeats."""
        value, error = np.zeros_like(y), np.full_like(y, math.inf)
        pending, waiting = np.argsort(y), np.ones(len(y), bool)
        # Beyond _FAR, a tail or a density is taken to lie between 0 and its value there.
        at = y if order == Order.EXCESS else np.minimum(y, _FAR)
        while pending.size:
            middle = pending.size // 2
            first = max(middle - _SHARED_POINTS, 0)
            near, own = pending[first : middle + _SHARED_POINTS], middle - first
            point = float(at[near[own]])
            rule = self.rule(point, order, accuracy * (0.03 if near.size > 1 else 1))
            values, errors = rule.bounded(at[near])
            floor = 2 * errors[own] / max(abs(values[own]), errors[own])
            served = errors <= np.fmax(3 * accuracy, min(floor, 1e-7)) * values
            served |= (errors <= 2 * TINY) | (at[near] == point)
            done = near[served]
            value[done], error[done], waiting[done] = values[served], errors[served], False
            pending = pending[waiting[pending]]
        return value, error + np.abs(value) * (at < y)


def _with_transform(form: Form) -> Form:
    """Under t, a `curve` of 0 leaves no finite transform. It is lowered by far less than a
    rounding."""
    least = 1e-20 * math.sqrt(form.e @ form.e)
    if form.mixing.parameters[2] or abs(form.curve) >= least:
        return form
    noise = form.noise._replace(curve=form.noise.curve + 2 * least)
    return replace(form, curve=-least, noise=noise)


def _fit(
    form: Form, y: float, order: Order, accuracy: float, size: float, is_other_side: bool
) -> Rule | _Beyond:
    gap = distance(form, np.array([y])).item()
    window = choose_window(form, gap, order) if abs(y) <= _FAR else None
    if window is None:
        return _Beyond(math.inf)
    log_size = window.log_size + (1 - order) * math.log(window.best)
    if log_size < UNDERFLOW:  # By Chernoff's inequality.
        return _Beyond(y)
    if order == Order.EXCESS:  # That inequality says little where the window is near 0.
        log_size = min(log_size, window.log_size + math.log1p(abs(y)))
    if size:
        log_budget = min(math.log(size), log_size - 3) + math.log(accuracy)
    else:
        log_budget = log_size - 6 + math.log(EPS if is_other_side else accuracy)
    log_budget = max(log_budget, log_size - 42)
    strip = choose_strip(form, gap, order, window, log_budget)
    return Rule(form, gap, order, strip, log_budget, window.log_size)
