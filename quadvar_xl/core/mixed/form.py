"""A book under mixed moves as independent terms, and the parts of its transform."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from quadvar_xl.core.arrays import EPS, Array, ComplexArray, squared_norm
from quadvar_xl.core.book import along_terms
from quadvar_xl.core.errors import NumericError
from quadvar_xl.core.exact.terms import filled
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.mixed.mixing import Mixing
from quadvar_xl.core.refinement import split_product
from quadvar_xl.core.setting import Setting

# Elements in one block of a points x terms table: bounds memory, and stays in the CPU's cache.
_BLOCK = 2**14


class Noise(NamedTuple):
    """Allowances for the rounding in the fields of `Form` that have these names, as norms."""

    lam: float
    b: float
    e: float
    slope: float
    curve: float


class Points(NamedTuple):
    """Given W, the log of the transform of (Q - y) / W at s is
    (over - s y) / W + level + times W."""

    s: ComplexArray
    over: ComplexArray
    level: ComplexArray
    times: ComplexArray


@dataclass(frozen=True)
class Form:
    """Q = slope U + curve U^2 + sqrt(W) sum((b + e U) Z) + W sum(lam Z^2) / 2, with U = W - 1.

    The P&L is the setting's drift plus `unit` Q. With no risk, `unit` is 0.
    """

    mixing: Mixing
    lam: Array
    b: Array
    e: Array
    slope: float
    curve: float
    noise: Noise
    unit: float

    def negated(self) -> "Form":
        terms = -self.lam, -self.b, -self.e
        return Form(self.mixing, *terms, -self.slope, -self.curve, self.noise, self.unit)

    @property
    def start(self) -> float:
        """Q at W = 0."""
        return self.curve - self.slope

    @lazy
    def grows_faster(self) -> bool:
        """Whether Q grows faster than W, as it does where skew meets gamma."""
        return bool(self.curve or np.count_nonzero(self.e))

    @lazy
    def is_flat(self) -> bool:
        """Whether it is a t with no gamma, whose v is 0 everywhere."""
        is_t = not self.mixing.parameters[2]
        return is_t and not (self.grows_faster or np.count_nonzero(self.lam))

    def largest(self, sign: float = 1.0) -> float:
        """The largest of 0 and each lam, or each -lam for a negative `sign`."""
        lam = self.lam
        return max(lam.item(lam.argmax()) if sign > 0 else -lam.item(lam.argmin()), 0.0)

    @lazy
    def products(self) -> Array:
        """3 x terms: d^2, e^2 and d e, where d = b - e."""
        d, e = self.b - self.e, self.e
        return np.array((d * d, e * e, d * e))

    @lazy
    def norms(self) -> tuple[float, float]:
        """Of d and of e."""
        d, e, _ = self.products.dot(filled(len(self.lam), 1.0)).tolist()
        return math.sqrt(d), math.sqrt(e)

    @lazy
    def columns(self) -> Array:
        """Terms x 4: what 1 / (1 - s lam) is weighted by in `over`, `level`, `times` and L'."""
        dd, ee, de = self.products
        return np.array((0.5 * dd, de, 0.5 * ee, 0.5 * self.lam)).T

    @lazy
    def sizes(self) -> Array:
        """Terms x 4: the moduli of the first three `columns`, and ones."""
        found = np.abs(self.columns)
        found[:, 3] = 1
        return found

    def blocks(self, count: int) -> list[slice]:
        rows = max(_BLOCK // len(self.lam), 16)
        return [slice(i, i + rows) for i in range(0, count, rows)]

    def at(self, s: ComplexArray) -> Points:
        """For points in the upper half-plane, or real ones with every s lam below 1."""
        sums, logs = np.empty((len(s), 4), complex), np.empty(len(s), complex)
        ones = self.sizes[:, 3]
        for rows in self.blocks(len(s)):
            # Real arithmetic, because NumPy vectorises log and arctan2 but not the complex log.
            real, imaginary = 1 - s.real[rows, None] * self.lam, s.imag[rows, None] * self.lam
            square = real * real + imaginary * imaginary
            logs.real[rows] = -0.25 * (np.log(square) @ ones)
            logs.imag[rows] = 0.5 * (np.arctan2(imaginary, real) @ ones)
            sums.real[rows] = (real / square) @ self.columns
            sums.imag[rows] = (imaginary / square) @ self.columns
        over, level, times = (s * s) * sums.T[:3]
        level += logs + s * (self.slope - 2 * self.curve)
        return Points(s, over, level, times + s * self.curve)

    def slopes(self, s: ComplexArray) -> Points:
        """The derivatives in s of what `at` gives."""
        first, second = np.empty((2, len(s), 4), complex)
        for rows in self.blocks(len(s)):
            inverse = 1 / (1 - s[rows, None] * self.lam)
            first[rows], second[rows] = inverse @ self.columns, (inverse * inverse) @ self.columns
        over, level, times = s * (first + second).T[:3]
        level += first[:, 3] + (self.slope - 2 * self.curve)
        return Points(s, over, level, times + self.curve)

    def doubts(self, s: ComplexArray) -> Array:
        """3 x points: the allowances for rounding in `over`, `level` and `times`."""
        first, second = np.empty((2, len(s), 4))
        for rows in self.blocks(len(s)):
            real, imaginary = 1 - s.real[rows, None] * self.lam, s.imag[rows, None] * self.lam
            inverse = 1 / (real * real + imaginary * imaginary)
            first[rows], second[rows] = np.sqrt(inverse) @ self.sizes, inverse @ self.sizes
        size, noise = np.abs(s), self.noise
        found = (4 * EPS) * size * first.T[:3]
        d, e = size * np.sqrt(2 * second.T[0:3:2])
        d_noise = noise.b + noise.e
        found[0] += d * (d_noise + 0.5 * noise.lam * d)
        found[1] += d * (noise.e + noise.lam * e) + e * d_noise + noise.slope + 2 * noise.curve
        found[1] += 0.5 * noise.lam * np.sqrt(second[:, 3])
        found[2] += e * (noise.e + 0.5 * noise.lam * e) + noise.curve
        return found * size


def form_of(setting: Setting, mixing: Mixing, shift: Array | None) -> Form:
    """For the moves shift (W - 1) + sqrt(W) N(0, cov x horizon)."""
    terms, book = setting.quadratic, setting.book
    lam, b = (terms.lam, terms.b) if len(terms.b) else np.zeros((2, 1))
    e = np.zeros(len(b))
    slope = curve = curve_noise = gross = e_size = 0.0
    if shift is not None:
        with np.errstate(over="ignore", invalid="ignore"):
            both = np.add(*split_product(np.concatenate((book.gamma, book.delta[None])), shift))
            pull, slope = both[:-1], both.item(-1)
            parts = pull * shift
            curve_noise = 2 * EPS * blas.dasum(parts)
            curve = math.fsum(parts.tolist()) / 2 if curve_noise < 1e150 else math.inf
            gross = math.sqrt(setting.horizon * blas.ddot(pull * pull, book.cov.diagonal()))
            if np.count_nonzero(pull) and len(terms.b):
                e = math.sqrt(setting.horizon) * along_terms(book, pull)
                e_size = math.sqrt(squared_norm(e))
    spread = min(mixing.shape**-0.5, 1.0)
    unit = math.hypot(terms.sd, spread * e_size, spread * slope, spread * spread * curve)
    if not unit + gross < 1e150:
        raise NumericError("skew gives the book a P&L that is too large. Check its units.")
    scale = unit or 1.0
    # As in the reduction, a rounding of the covariance acts on the gross risk, twice over.
    e_noise = EPS * (2 + math.sqrt(len(book.delta))) * gross * max(gross / (scale + e_size), 1)
    if e_size and np.count_nonzero(lam) < len(lam):
        e[(lam == 0) & (np.abs(e) <= e_noise)] = 0  # These are nothing but rounding.
    lam, b, e = lam / scale, b / scale, e / scale
    noise = Noise(
        max(terms.noise / scale, 3 * EPS * blas.dnrm2(lam)),
        max(terms.linear_noise / scale, 3 * EPS * blas.dnrm2(b)),
        e_noise / scale,
        4 * EPS * abs(slope) / scale,
        curve_noise / scale,
    )
    return Form(mixing, lam, b, e, slope / scale, curve / scale, noise, unit)
