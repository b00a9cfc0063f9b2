"""Chooses the hyperbola that carries the nodes, and the strip about it.

Nothing here affects what is proved: the bounds are worked out for whatever strip results.
"""

import math
from typing import NamedTuple

import numpy as np

from quadvar_xl.core.arrays import Array, ComplexArray
from quadvar_xl.core.exact.terms import Order
from quadvar_xl.core.mixed.form import Form
from quadvar_xl.core.mixed.majorant import as_segments, log_maximum, log_real

MOST_NODES = 40_000

_NEAR = np.exp(-np.arange(-5, 7, 0.25))
_WIDE = np.exp(-np.arange(-150, 36, 0.25))
# A sector is given by the angles of its two sides from the vertical. The first nearly always does.
_SECTORS = [
    (left * angle, right * angle)
    for angle in (0.6, 0.3, 0.1, 0.03, 0.008, 0.002)
    for left, right in ((-1, 1), (0, 1), (-1, 0))
]
_SPACING = 0.3
_HIGHEST = 1e18


class Window(NamedTuple):
    """Real points between which the transform is finite, and near its least."""

    low: float
    high: float
    best: float
    log_size: float
    """At least the log of the transform at `best`."""


class Strip(NamedTuple):
    """s = centre + i scale sinh(x - i angle), for angles from `left` to `right`."""

    centre: float
    scale: float
    left: float
    right: float
    marks: Array
    """Values of x for the corners of its sides, from 0 to its end."""
    nodes: int
    """How many there are, on the middle line."""

    def at(self, x: Array | float, angle: Array | float) -> ComplexArray:
        return self.centre + self.scale * (
            np.cosh(x) * np.sin(angle) + 1j * (np.sinh(x) * np.cos(angle))
        )

    @property
    def step(self) -> float:
        return float(self.marks[-1]) / self.nodes

    def trapezoid(self) -> tuple[ComplexArray, ComplexArray]:
        """The nodes, and the step in s at each, over pi."""
        x, lean = self.step * (np.arange(self.nodes) + 0.5), (self.left + self.right) / 2
        return self.at(x, lean), (1j * self.scale * self.step / math.pi) * np.cosh(x - 1j * lean)

    def across(self) -> ComplexArray:
        """The corners of its end, from left to right. The middle one is on the nodes' line."""
        reach, half = float(self.marks[-1]), (self.right - self.left) / 2
        pieces = math.ceil(half / math.sqrt(self.step * math.tanh(reach - self.step / 4)))
        return self.at(reach, self.left + half / pieces * np.arange(2 * pieces + 1))

    @property
    def decay(self) -> float:
        """Less the log of rho, the factor by which the rule's error falls across half of it."""
        return math.pi * (self.right - self.left) / self.step

    @property
    def log_kernel(self) -> float:
        """The log of the bound on |J| along its sides."""
        return -self.decay - math.log1p(-math.exp(-self.decay))


def between(low: float, high: float, left: float, right: float) -> Strip:
    """The strip, as yet with no length, whose sides cross the real axis at these points."""
    scale = (high - low) / (math.sin(right) - math.sin(left))
    return Strip(low - scale * math.sin(left), scale, left, right, np.empty(0), 0)


def choose_window(form: Form, y: float, order: Order) -> Window | None:
    """None if rounding hides every point at which the transform is finite."""
    largest, (_, chi, psi) = form.largest(), form.mixing.parameters
    for gaps in (_NEAR, _WIDE):
        c = 1 / (largest + gaps[gaps > 1e-12 * largest])
        if not len(c):
            continue
        _, over, level, times = (part.real for part in form.at(c + 0j))
        if gaps is _WIDE:
            over, level, times = np.array((over, level, times)) + 2 * form.doubts(c + 0j)
            times -= 2 * c * form.noise.curve  # Under t, `curve` is taken at its word.
        sizes = level + log_real(form.mixing, order - 1, chi + 2 * (c * y - over), psi - 2 * times)
        levels = np.fmin(sizes - np.log(c), math.inf)
        best = int(levels.argmin())
        if levels[best] < math.inf and (gaps is _WIDE or 0 < best < len(c) - 1):
            near = c[levels <= levels[best] + 2.5]
            high = 0.85 * float(near[-1])
            low = min(max(float(near[0]), high / 6), high / 1.4)
            return Window(low, high, float(c[best]), float(sizes[best]))
    return None


def choose_strip(form: Form, y: float, order: Order, window: Window, log_budget: float) -> Strip:
    """The strip with the fewest nodes among those that promise to meet the budget."""
    best: tuple[float, Strip] | None = None
    for left, right in _SECTORS:
        if best and best[0] < 100 / (right - left) + 100:
            break
        found = _fit(form, y, order, window, log_budget, left, right)
        if best is None or found[0] < best[0]:
            best = found
    assert best is not None
    return best[1]


def _fit(
    form: Form, y: float, order: Order, window: Window, log_budget: float, left: float, right: float
) -> tuple[float, Strip]:
    """A strip in this sector, and its cost: the nodes, plus a fine for missing the budget."""
    width, strip = window.high - window.low, between(window.low, window.high, left, right)
    whole = int(math.asinh(_HIGHEST / width) / _SPACING) + 2
    for count in (min(30, whole), whole):
        marks = np.arcsinh(np.sinh(_SPACING * np.arange(count)) * min(width / strip.scale, 1))
        s = strip.at(marks, np.array([[left], [right]])).ravel()
        sizes = log_maximum(form, as_segments(form.at(s)), np.array([y]), order - 1)[0]
        sizes = (sizes + (1 - order) * np.log(np.abs(s))).reshape(2, -1).max(axis=0) - log_budget
        peaks = np.maximum.accumulate(sizes)
        if order == Order.EXCESS:
            sizes += 5
        # A leaning line must not itself pass over large values, which would cancel.
        climb = np.maximum(peaks - sizes[0] - (8 if left + right else 60), 0)
        shortfall = np.maximum(sizes + 3, 0) + climb
        shortfall[:2] = math.inf
        end = max(int(shortfall.argmin()), 2)
        if shortfall[end] == 0 or climb[-1] > 0:
            break
    depth = min(max(float(peaks[end]), 0) + (11 if order == Order.EXCESS else 5), 1e3)
    nodes = max(float(marks[end]) * depth / (math.pi * (right - left)), 4)
    fine = MOST_NODES * min(float(shortfall[end]), 1e6)
    count = math.ceil(min(nodes, MOST_NODES))
    return nodes + fine, strip._replace(marks=marks[: end + 1], nodes=count)
