"""A quadrature rule applied to the transform: the part that contours and lines share."""

import math

import numpy as np

from quadvar_xl.core.arrays import Array, ComplexArray
from quadvar_xl.core.exact.terms import Order, Terms

TINY = 1e-290
"""The allowance for underflow."""
MARGIN = 1.001
"""For rounding in the bounds themselves."""


class Rule:
    """Nodes and weights in the upper half-plane. A(s) and L(s) there serve every y.

    `_parts` are Re A, Im A and the real part of L + log(weight), whose imaginary part is `_phase`.
    A weight includes the factor s^-order and the constant in front of the integral.
    """

    terms: Terms
    order: Order
    nodes: ComplexArray
    _parts: tuple[Array, Array, Array]
    _phase: Array

    def summands(self, y: Array) -> tuple[ComplexArray, ComplexArray]:
        """Points x nodes: the terms whose imaginary parts add up to the integral, and s / w."""
        size, phase, w = self._polar(y[:, None])
        values = np.empty(phase.shape, complex)
        np.multiply(size, np.cos(phase), out=values.real)
        np.multiply(size, np.sin(phase), out=values.imag)
        return values, self.nodes if w is None else self.nodes / (w[0] - 1j * w[1])

    def derivatives(self, y: Array) -> tuple[Array, Array, Array]:
        """P(Q > y), the density and the second derivative, unbounded. For `Order.PROBABILITY`."""
        values, ratio = self.summands(y)
        slopes = values * ratio
        tail, density, bend = np.add.reduce((values, slopes, slopes * ratio), axis=2).imag
        return tail, density, bend * (1 + self.terms.heaviness)

    def bounded(self, y: Array) -> tuple[Array, Array]:
        """The integral at each y, and the most that it can be off. The latter may be infinite."""
        size, phase, _ = self._polar(y[:, None])
        value, error = np.add.reduce(size * np.sin(phase), axis=1), self._error(y, size) + TINY
        known = np.isfinite(value + error)
        if known.all():
            return value, error
        return np.where(known, value, 0.0), np.where(known, error, math.inf)

    def derivatives_at(self, y: float) -> tuple[float, float, float]:
        """`derivatives` at one y, in floats."""
        size, phase, w = self._polar(y)
        values, ratio = np.empty(len(size), complex), self.nodes
        values.real, values.imag = size * np.cos(phase), size * np.sin(phase)
        if w is not None:
            ratio = np.empty_like(values)
            ratio.real, ratio.imag = w[0], -w[1]
            ratio = self.nodes / ratio
        density, bend = values.dot(ratio).item(), (values * ratio).dot(ratio).item()
        return values.sum().item().imag, density.imag, bend.imag * (1 + self.terms.heaviness)

    def bounded_pair(
        self, lower: float, upper: float, near: float, derivatives: tuple[float, float, float]
    ) -> tuple[float, float, float]:
        """The sums at two points that all but coincide, and the most that either can be off.

        `derivatives` are those at a point `near` them. If the bound is not finite, this may raise.
        """
        values, errors = self.bounded(np.array((lower, upper)))
        return values.item(0), values.item(1), max(errors.tolist())

    def _error(self, y: Array, size: Array) -> Array:
        """The bound at each y, given the summands' moduli. NaN counts as infinite."""
        raise NotImplementedError

    def _polar(self, y: Array | float) -> tuple[Array, Array, tuple[Array, Array] | None]:
        """The summands' modulus and phase at one y or a column of them. Under t, Re w and -Im w.

        Real functions are faster than NumPy's complex exp, which some C runtimes also lack.
        """
        heaviness, nodes, (a_real, a_imag, log_size) = self.terms.heaviness, self.nodes, self._parts
        real, imaginary = a_real - y * nodes.real, a_imag - y * nodes.imag
        if not heaviness:
            return np.exp(real + log_size), imaginary + self._phase, None
        real *= heaviness
        imaginary *= heaviness
        m, w_real = self.terms.exponent(self.order) / heaviness, 1 - real
        log_w_squared = np.log1p(imaginary * imaginary - real * (1 + w_real))
        size = np.exp(log_size - (m / 2) * log_w_squared)
        return size, self._phase + m * np.arctan2(imaginary, w_real), (w_real, imaginary)
