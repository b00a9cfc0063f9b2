"""The proved error of the trapezoid rule on a strip: a weighted sum over straight segments.

See "The error of the sum" in docs/scale-mixtures.md.
"""

import math
from enum import IntEnum

import numpy as np

from quadvar_xl.core.arrays import Array, ComplexArray, Mask
from quadvar_xl.core.exact.terms import Order
from quadvar_xl.core.mixed.form import Form, Points
from quadvar_xl.core.mixed.majorant import log_maximum, log_unturned, segments_between
from quadvar_xl.core.mixed.strip import Strip

BLUR = 1e-27
"""The P&L is given a further term BLUR W Z, far below its rounding, which ends every ray."""

TOP = 100 / BLUR
_MOST_SEGMENTS = 4_000


class Piece(IntEnum):
    SIDE = 0
    END = 1
    """Across the strip, just past the last node."""
    RAY = 2
    """The part of the integral that no node stands for."""
    REST = 3
    """The ray above its last corner, for which one point on the real axis stands."""


class Fence:
    """The segments round a strip and up the ray. `log_rest` is the weight wanted for `REST`."""

    def __init__(self, form: Form, strip: Strip, order: Order, log_rest: float) -> None:
        self.form, self.strip, self.order = form, strip, order
        across, angles = strip.across(), np.array([[strip.left], [strip.right]])
        foot = across[len(across) // 2]
        height = float(foot.imag)
        top, self._log_rest = _top(form, strip.centre, height, order, log_rest)
        heights = height * 2.0 ** np.arange(math.ceil(math.log2(top / height)) + 1)
        ray = np.append(foot, strip.centre + 1j * heights)
        lines = [*strip.at(strip.marks, angles), across, ray, np.full(2, strip.centre + 0j)]
        counts = [len(line) - 1 for line in lines]
        self._corners: ComplexArray = np.concatenate(lines)
        self._first = np.arange(sum(counts)) + np.repeat(np.arange(5), counts)
        self._last = self._first + 1
        self.pieces = np.repeat([Piece.SIDE, *Piece], counts)
        self._measure()

    def errors(self, y: Array) -> Array:
        """Points y x segments: each one's part of the bound. It may be infinite."""
        sizes = log_maximum(self.form, self._segments, y, self.order - 1)
        errors = np.fmin(np.exp(sizes + self._log_weights), math.inf)
        ends = self._segments.ends
        upright = np.flatnonzero((self.pieces == Piece.RAY) & (ends.s[0].real == self.strip.centre))
        if errors[:, upright].sum() >= errors.sum() / 2:
            upright = upright[np.argsort(ends.s[0, upright].imag)]
            feet = Points(*(part[0, upright] for part in ends))
            sizes = np.minimum.accumulate(log_unturned(self.form, feet, y, self.order - 1), axis=1)
            sizes += self._log_weights[upright]
            errors[:, upright] = np.fmin(errors[:, upright], np.exp(sizes))
        return errors

    def halve(self, chosen: Mask) -> bool:
        """Shorter segments have tighter bounds. False if none could be split."""
        split = np.flatnonzero(chosen & (self.pieces != Piece.REST))
        if not 0 < len(split) <= _MOST_SEGMENTS - len(self._first):
            return False
        new = len(self._corners) + np.arange(len(split))
        middles = 0.5 * self._segments.ends.s[:, split].sum(axis=0)
        self._corners = np.append(self._corners, middles)
        self._first = np.append(self._first, new)
        self._last = np.append(self._last, self._last[split])
        self._last[split] = new
        self.pieces = np.append(self.pieces, self.pieces[split])
        self._measure()
        return True

    def _measure(self) -> None:
        """Each segment's weight: its length times the most of all but the transform, over pi."""
        strip, order = self.strip, self.order
        self._segments = segments_between(self.form, self._corners, self._first, self._last)
        ends = self._segments.ends.s
        weights = np.abs(ends[1] - ends[0]) / math.pi
        if order:
            near = clearance(ends, 0.0)
            weights /= near**order
        if order == Order.EXCESS:
            foci = strip.centre - strip.scale, strip.centre + strip.scale
            speed = np.sqrt(clearance(ends, foci[0]) * clearance(ends, foci[1]))
            slope = 2 * math.pi / strip.step / -math.expm1(-strip.decay) * near / speed
            weights *= np.where(self.pieces < Piece.RAY, 1 + slope, 1)
        self._log_weights = np.log(weights) + strip.log_kernel * (self.pieces == Piece.SIDE)
        self._log_weights[self.pieces == Piece.REST] = self._log_rest


def clearance(ends: ComplexArray, point: float) -> Array:
    """The distance from a point to each segment, given as a column of its two ends."""
    start, along = ends[0] - point, ends[1] - ends[0]
    return np.abs(start + along * np.fmin(np.fmax(-(start / along).real, 0), 1))


def _top(
    form: Form, centre: float, height: float, order: Order, log_rest: float
) -> tuple[float, float]:
    """A height from which the ray holds under exp(log_rest) of the transform at `centre`, and the
    log of the share that it really may hold."""
    rates = np.sort(np.abs(form.lam) / (1 - centre * form.lam))[::-1]
    powers = 0.5 * np.arange(1, len(rates) + 1) + (order - 1)
    # By the k fastest terms, the share from T on is at most exp(constants[k]) T^-powers[k].
    constants = -0.5 * np.cumsum(np.log(rates)) - np.log(math.pi * powers)
    heights = np.where(powers > 0, (constants - log_rest) / powers, math.inf)
    k = int(heights.argmin())
    if not heights[k] < math.log(TOP):
        return TOP, -4900.0
    top = max(math.exp(heights[k]), height)
    return top, float(constants[k] - powers[k] * math.log(top))
