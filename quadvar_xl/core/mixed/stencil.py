"""A strip of a fixed shape, whose nodes and fence are worked out once for all books.

Its right side crosses the real axis at 1, and a book is scaled to suit.
"""

import math
from functools import lru_cache

import numpy as np

from quadvar_xl.core.mixed.fence import clearance
from quadvar_xl.core.mixed.strip import between

LOW = 0.12
"""Where the left side crosses the real axis."""
SPACING = 0.4
"""Of the corners, in x."""


class Stencil:
    """Its points `s` are the nodes, then the corners: up the left side, across, down the right.

    Args:
        left, right: The angles of the sides from the vertical.
        marks: The segments on a side.
        depth: Less the log of rho.
    """

    def __init__(self, left: float, right: float, marks: int, depth: int) -> None:
        x = SPACING * np.arange(marks + 1, dtype=np.float64)
        self.count = math.ceil(x[-1] * depth / (math.pi * (right - left)))
        self.strip = strip = between(LOW, 1.0, left, right)._replace(marks=x, nodes=self.count)
        (self.nodes, steps), across = strip.trapezoid(), strip.across()
        corners = np.concatenate((strip.at(x[:-1], left), across, strip.at(x[-2::-1], right)))
        self.s = s = np.append(self.nodes, corners)
        self.foot = self.count + marks + len(across) // 2
        """The point from which the ray rises."""

        ones = np.ones(len(s))
        self.basis = np.column_stack((np.append(ones, 0 * ones), np.append(-s.real, s.imag)))
        """Times (1, lam), it gives the real part of each 1 - s lam, then less the imaginary."""
        self.linear, self.squares = np.array([ones, s]), np.array([-s * s, -s * s, s * s])
        self.moduli = np.abs(self.nodes) ** np.arange(4.0)[:, None]
        weights = steps * self.nodes ** np.arange(-2, 2)[:, None]
        self.excess, self.tail, self.density, self.second = weights
        """The nodes' weights in each integral."""
        self.weight_sizes = np.abs(weights[1::-1])

        first = np.arange(len(corners) - 1)
        self.pairs = self.count + np.array((first, first + 1))
        self.ends = ends = s[self.pairs]
        length, near = np.abs(ends[1] - ends[0]), clearance(ends, 0.0)
        self.quarters, self.farthest = 0.25 * length * length, np.abs(ends).max(axis=0)
        self.is_side = (first < marks) | (first >= len(first) - marks)
        factor = np.exp(strip.log_kernel * self.is_side) * length / math.pi
        self.fence = np.array((factor / near, factor / near**2))
        """Like `weight_sizes`, it has a row for the probability and one for the excess."""


stencil_for = lru_cache(maxsize=128)(Stencil)
