"""The commonest question, one quantile and the mean beyond it, by a `ShortRule` if one serves.

Nothing in the choice of the scale or of the stencil affects what is proved.
"""

import math
from typing import NamedTuple

import numpy as np

from quadvar_xl.core.arrays import EPS, frozen
from quadvar_xl.core.exact.one_level import Proved, settle
from quadvar_xl.core.exact.terms import filled
from quadvar_xl.core.mixed.bessel import LARGE_ORDER
from quadvar_xl.core.mixed.form import Form
from quadvar_xl.core.mixed.guess import guess
from quadvar_xl.core.mixed.majorant import log_real_at
from quadvar_xl.core.mixed.short_rule import ShortRule
from quadvar_xl.core.mixed.stencil import LOW, SPACING, stencil_for
from quadvar_xl.core.mixed.strip import between
from quadvar_xl.core.mixed.tail import MixedTail

# Under t, v starts from 0 and so has an angle of its own, which leaves less room to turn W.
_ANGLE, _ANGLE_UNDER_T = 0.6, 0.5
_UPRIGHT = between(LOW, 1.0, -_ANGLE, _ANGLE)
_MARKS = [8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 33, 37, 42, 48, 55, 63, 72]
_HEIGHTS_SQUARED = frozen((_UPRIGHT.scale * np.sinh(SPACING * np.array(_MARKS)))[:, None] ** 2)
# The share of the way to the nearest singularity, for a y that is still a guess.
_ROOM = 0.75
# The log of the size that is allowed for the integral along the sides, in each of two tries.
_SPARES = 7, 13
# Rounding in the sum is seldom under this, as an error in probability.
_FINEST = 1e-14


class OneLevel(NamedTuple):
    tail: MixedTail
    p: float
    slack: float
    proved: Proved
    rule: ShortRule

    def tail_mean(self) -> tuple[float, float, float] | None:
        """Its value and two ends, as in `ExactMixed.tail_mean`, if the same nodes prove it."""
        p, (var, low, high, spread) = self.p, self.proved
        try:
            with np.errstate(all="ignore"):
                excess, error = self.rule.excess()
        except (ArithmeticError, ValueError):
            return None
        if self.rule.unit < 0:
            mean, noise = self.tail.mean
            excess, error = excess + mean - high, error + noise + 2 * EPS * abs(high)
        value, slope = high + excess / p, min(spread / p, 1)
        error = error / p + 4 * EPS * (abs(high) + abs(value))
        lower, upper = max(value - error - (high - low) * slope, low), value + error
        if not error <= self.slack * max(abs(value), 1) < math.inf:
            return None
        return min(max(value - (high - var) * slope, lower), upper), lower, upper


def one_level(tail: MixedTail, p: float, slack: float) -> OneLevel | None:
    """The y with P(Q > y) = p. The second try starts where the first ended, on a narrower strip."""
    form = tail.form
    index, _, psi = form.mixing.parameters
    if abs(index) + 1 >= LARGE_ORDER or p * slack < _FINEST:
        return None
    log_budget, angle = math.log(p * slack / 8), _ANGLE if psi else _ANGLE_UNDER_T
    try:
        with np.errstate(all="ignore"):
            y = guess(form, p)
            for spare in _SPARES:
                rule = short_rule(form, y, angle, log_budget, spare)
                if proved := settle(rule, y, p, slack):
                    return OneLevel(tail, p, slack, proved, rule)
                y, angle = rule.latest, angle / 2
    except (ArithmeticError, ValueError):  # Where an array would hold NaN or infinity.
        pass
    return None


def short_rule(form: Form, y: float, angle: float, log_budget: float, spare: float) -> ShortRule:
    """A rule whose error near y should be about exp(log_budget)."""
    unit, left, right = _unit(form, y), -angle, angle
    if form.is_flat:  # Nothing else offsets exp(s slope), which grows on one side.
        left, right = (left, 0.0) if form.slope > 0 else (0.0, right)
    depth = 2 * math.ceil((spare - log_budget) / 2)
    return ShortRule(form, unit, stencil_for(left, right, _marks(form, unit, y, log_budget), depth))


def _unit(form: Form, y: float) -> float:
    """Where the strip's right side should cross the axis, negative for the lower tail."""
    _, chi, psi = form.mixing.parameters
    gap = y - form.start
    sign = 1 if (chi or gap > 0) and (psi or form.curve < 0 or form.is_flat) else -1
    largest, (d, e) = form.largest(sign), form.norms
    rate = _rate(chi, sign * gap, d * d, largest)
    if not form.is_flat:
        rate = max(rate, _rate(psi, -sign * form.curve, e * e, largest))
    # With light tails the singularities are far off, and the transform large long before them.
    most = 1.2 * (1 + sign * y) if sign * y > 0 else 1.2 / (1 - sign * y)
    return sign * most / max(most * rate / _ROOM, 1)


def _rate(constant: float, slope: float, square: float, largest: float) -> float:
    """1 / c for the first root of constant + 2 slope c - square c^2 / (1 - c largest)."""
    middle, last = 2 * slope - constant * largest, 2 * slope * largest + square
    root = math.sqrt((2 * slope + constant * largest) ** 2 + 4 * constant * square)
    return 2 * last / (middle + root) if middle > 0 else (root - middle) / (2 * constant)


def _marks(form: Form, unit: float, y: float, log_budget: float) -> int:
    """By bisection, the first length at which a rough copy of the ray's bound is small enough."""
    index, chi, psi = form.mixing.parameters
    turns = unit * form.lam
    growth = _HEIGHTS_SQUARED.dot((turns * turns)[None])
    growth += 1.0
    logs = np.log(growth).dot(filled(len(turns), 0.25))
    pulls = np.reciprocal(growth).dot(form.products[:2].T)
    c = _UPRIGHT.centre * unit
    u, v = chi + 2 * c * (y - form.start), psi - 2 * c * form.curve
    allowed = log_budget + form.mixing.log_mass - c * (form.slope - 2 * form.curve) - 1
    low, high = 0, len(_MARKS) - 1
    while low < high:
        k = (low + high) // 2
        share = 0.5 * unit * unit * _HEIGHTS_SQUARED.item(k)
        size = log_real_at(index, u + share * pulls.item(k, 0), v + share * pulls.item(k, 1))
        low, high = (low, k) if size - logs.item(k) < allowed else (k + 1, high)
    return _MARKS[low]
