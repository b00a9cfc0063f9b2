"""The trapezoid rule on a `Stencil`, and its bound: "The short cut" in docs/scale-mixtures.md.

A call of NumPy costs more here than its arithmetic. So y is a plain float, sums are products with
`dot`, and the nodes and the corners share one table.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot

from quadvar_xl.core.arrays import EPS, Array, ComplexArray, frozen
from quadvar_xl.core.exact.rule import MARGIN, TINY
from quadvar_xl.core.exact.terms import filled
from quadvar_xl.core.mixed.fence import TOP
from quadvar_xl.core.mixed.form import Form
from quadvar_xl.core.mixed.ladder import Rung, ladder_for
from quadvar_xl.core.mixed.majorant import log_real_at
from quadvar_xl.core.mixed.stencil import Stencil

# From the angles of u and of v at a segment's two ends, to -i theta and i theta.
_TURNS = frozen(0.25j * np.array([[-1, -1, 1, 1], [1, 1, -1, -1]]))
_TURNS_BY_U = frozen(0.5j * np.array([[-1, -1, 0, 0], [1, 1, 0, 0]]))
_LEAST = frozen(np.array(1e-100))


class Lows(NamedTuple):
    """What bounds the transform for every y of a range. Arrays end in ends x segments."""

    reals: Array
    """At most the real parts of u and of v, when W is turned."""
    levels: Array
    """At least the real part of beta."""
    foot: tuple[float, float, float]
    """The same three where the ray starts, with W real."""


class ShortRule:
    """It integrates the upper tail of `unit` Q, which is the lower tail of Q if `unit` is negative.

    A stencil may lean only for a form that `is_flat`.
    """

    def __init__(self, form: Form, unit: float, stencil: Stencil) -> None:
        self.form, self.unit, self.stencil, self._start = form, unit, stencil, form.start
        self.index, chi, psi = form.mixing.parameters
        self._has_v, self._log_mass = not form.is_flat, form.mixing.log_mass
        self._ladder, self._nearest = ladder_for(self.index, self._has_v), form.largest(unit)
        self._lam, self._products = unit * form.lam, (unit * unit) * form.products
        terms, count = len(form.lam), stencil.count
        ones = filled(terms, 1.0)
        parts = stencil.basis.dot(np.array((ones, self._lam))).reshape(2, -1, terms)
        both = parts * parts
        self._squares = squares = both[0] + both[1]
        self._falls = ddot(both[1, stencil.foot] / squares[stencil.foot], ones) / 2
        logs = np.log(squares).dot(filled(terms, -0.25))
        angles = np.arctan2(parts[1], parts[0]).dot(filled(terms, 0.5))
        parts /= squares
        sums = self._products.dot(parts.reshape(-1, terms).T)
        self.points = points = np.empty(stencil.squares.shape, complex)
        """At each point: u for y at the form's start, v, and beta less the mixing's `log_mass`."""
        points.real, points.imag = sums[:, : len(logs)], sums[:, len(logs) :]
        points *= stencil.squares
        curve, slope = unit * form.curve, unit * form.slope
        lines = (chi, 0.0), (psi, -2 * curve), (-self._log_mass, slope - 2 * curve)
        points += np.array(lines, complex).dot(stencil.linear)
        level = points[2]
        level.real += logs
        level.imag += angles
        self._u, self._v, self._level = points[0, :count], points[1, :count], level[:count]
        self._root_v = np.sqrt(self._v)
        self.latest = math.nan
        """The last y whose derivatives were asked for."""
        self._upper: tuple[Rung, Array, Lows | None] | None = None

    def derivatives_at(self, y: float) -> tuple[float, float, float]:
        """P(Q > y), the density and the second derivative, unbounded."""
        self.latest, unit, stencil, ladder = y, self.unit, self.stencil, self._ladder
        u = self._u + (2 * unit * (y - self._start)) * stencil.nodes
        rung = ladder.rung(self._level, u, self._root_v)
        tails, densities, bends = ladder.at(rung, 0), ladder.at(rung, -1), stencil.second / u
        second = (self._v * tails).dot(bends).imag
        second -= 2 * (self.index - 1) * densities.dot(bends).imag
        tail = ladder.constant * float(tails.dot(stencil.tail).imag)
        scale = ladder.constant * abs(unit)
        density = scale * float(densities.dot(stencil.density).imag)
        return (tail if unit > 0 else 1 - tail), density, scale * unit * float(second)

    def bounded_pair(
        self, lower: float, upper: float, near: float, derivatives: tuple[float, float, float]
    ) -> tuple[float, float, float]:
        """P(Q > y) at two points very close together, and the most that either can be off."""
        stencil, ladder, twice = self.stencil, self._ladder, 2 * self.unit
        gaps = (twice * (lower - self._start),), (twice * (upper - self._start),)
        u = self._u + np.array(gaps, complex).dot(stencil.nodes[None])
        front, ratio, z = rung = ladder.rung(self._level, u, self._root_v)
        tails = ladder.at(rung, 0)
        first, second = (ladder.constant * x.imag for x in tails.dot(stencil.tail).tolist())
        doubts, lows = self._doubts(upper, u[1], z[1]), self.lows(lower, upper)
        self._upper = (front[1], ratio[1], z[1]), doubts, lows
        error = self._error(tails[1], doubts, lows, 0)
        return (first, second, error) if twice > 0 else (1 - first, 1 - second, error + EPS)

    def excess(self) -> tuple[float, float]:
        """For the side that is integrated, at the upper end of the last pair, with its bound."""
        assert self._upper
        rung, doubts, lows = self._upper
        terms, size = self._ladder.at(rung, 1), abs(self.unit)
        value = self._ladder.constant * float(terms.dot(self.stencil.excess).imag)
        return value / size, self._error(terms, doubts, lows, 1) / size

    def lows(self, lower: float, upper: float) -> Lows | None:
        """None if the transform is infinite under the strip, or a segment leaves W no turn."""
        stencil, size = self.stencil, abs(self.unit)
        gap, width = 2 * self.unit * (upper - self._start), 2 * size * (upper - lower)
        # u and v are concave and start from at least 0, so the right side's foot decides.
        u, v, _ = self.points[:, -1].real.tolist()
        if not (size * self._nearest < 1 and u + gap > width and v >= 0):
            return None
        ends = self.points.take(stencil.pairs, axis=1)
        ends[0] += gap * stencil.ends
        both = ends[:2]
        angles = np.arctan2(both.imag, both.real).reshape(4, -1)
        both *= np.exp((_TURNS if self._has_v else _TURNS_BY_U).dot(angles))[:, None]

        corners, lam_squared = self._squares[stencil.count :], self._lam * self._lam
        least = np.minimum(corners[:-1], corners[1:])
        least -= stencil.quarters[:, None].dot(lam_squared[None])
        inverse = np.reciprocal(np.maximum(least, _LEAST, out=least))
        cubes = np.sqrt(inverse)
        cubes *= inverse
        bends = np.abs(self._products).dot(cubes.T)
        bends[2] += 0.25 * inverse.dot(lam_squared)
        bends *= stencil.quarters
        bends[0] += width * stencil.farthest
        reals = both.real - bends[:2, None]
        if not reals.item(reals.argmin()) >= 0:
            return None
        u, v, level = self.points[:, stencil.foot].real.tolist()
        c = stencil.s.item(stencil.foot).real
        return Lows(reals, ends[2].real + bends[2], (u + gap * c - width * abs(c), v, level))

    def maxima(self, lows: Lows, power: int) -> Array:
        """At least the modulus of the transform on each segment, for power 0 or 1."""
        index, reals = self.index + power, lows.reals
        order = abs(index)
        twice = np.sqrt(reals[0] * reals[1] + order * order)
        twice += order
        logs = np.log(twice / reals[int(index >= 0)])
        logs *= order
        logs -= twice
        logs += lows.levels
        width = math.sqrt(2 * math.pi / order) + 1 / order
        return np.exp(np.maximum(logs[0], logs[1]) + (order + math.log(width)))

    def ray(self, lows: Lows, power: int) -> float:
        """At least the part of the integral that no node stands for."""
        (u, v, level), height = lows.foot, self.stencil.s.item(self.stencil.foot).imag
        if power:
            rate = height * (1 + self._falls)
        else:
            rate = max(self._falls, 1 / math.log(2 + TOP / (height * abs(self.unit))))
        return math.exp(level + log_real_at(self.index + power, u, v)) / (math.pi * rate)

    def _error(self, terms: ComplexArray, doubts: Array, lows: Lows | None, power: int) -> float:
        if lows is None:
            return math.inf
        stencil = self.stencil
        fence = ddot(self.maxima(lows, power), stencil.fence[power]) + self.ray(lows, power)
        rounding = ddot(np.abs(terms) * doubts, stencil.weight_sizes[power])
        return MARGIN * fence + self._ladder.constant * rounding + TINY

    def _doubts(self, y: float, u: ComplexArray, z: ComplexArray) -> Array:
        """Each summand's relative allowance for rounding: that of a `Rule`, made simpler.

        No |1 - s lam| on an upright line of nodes is less than at its foot.
        """
        form, size, noise = self.form, abs(self.unit), self.form.noise
        count, order = len(form.lam), abs(self.index)
        most = size / (1 - self.stencil.strip.centre * size * self._nearest)
        d, e = most * form.norms[0], most * form.norms[1]
        d_noise, e_noise, lam_noise = size * (noise.b + noise.e), size * noise.e, size * noise.lam
        y_noise = size * (4 * EPS * abs(y) + noise.slope + noise.curve)
        own = 48 + 2 * count + self._ladder.roundings + 8 * abs(self._log_mass) + 24 * order
        linear = size * (noise.slope + 2 * noise.curve) + 0.5 * noise.lam * most * math.sqrt(count)
        by_power_of_s = (
            (0.0, y_noise, d * (2 * EPS * d + d_noise), 0.5 * lam_noise * d * d),
            (0.0, size * noise.curve, e * (2 * EPS * e + e_noise), 0.5 * lam_noise * e * e),
            (EPS * own, linear, d * (4 * EPS * e + e_noise) + e * d_noise, lam_noise * d * e),
        )
        allowances = np.array(by_power_of_s).dot(self.stencil.moduli)
        found, z_size = allowances[0] / np.abs(u), np.abs(z)
        if self._has_v and z_size.item(z_size.argmin()) < self._ladder.least_z:
            found += math.inf
        if form.grows_faster or noise.curve:
            found += allowances[1] / np.abs(self._v)
        found *= z_size + (2 * order + 3)
        z_size += np.abs(self._level)
        return found + allowances[2] + (8 * EPS) * z_size
