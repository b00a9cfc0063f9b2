"""Proved upper bounds on the transform, at points and along straight segments.

Symbols are those of "The size of the transform" in docs/scale-mixtures.md. Here y is measured from
the form's `start`, and `power` is the power of W inside the expectation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadvar_xl.core.arrays import EPS, Array, ComplexArray
from quadvar_xl.core.mixed.form import Form, Points
from quadvar_xl.core.mixed.mixing import Mixing

# With less room than this for turning W, or a turn that costs more, the other bound is tried too.
_NARROW, _PRICE = 0.5, 2.0


class Segments(NamedTuple):
    """Each field of `ends` is 2 x segments."""

    ends: Points
    bends: Array
    """3 x segments: the most that `over`, `level` and `times` leave their chords."""


def as_segments(points: Points) -> Segments:
    """Each point as a segment of no length."""
    return Segments(Points(*(part[None] for part in points)), np.zeros((3, 1)))


def segments_between(
    form: Form, corners: ComplexArray, first: NDArray[np.intp], last: NDArray[np.intp]
) -> Segments:
    """From `corners[first]` to `corners[last]`."""
    pairs = np.array((first, last))
    ends = Points(*(part[pairs] for part in form.at(corners)))
    lam_squared, bends = form.lam * form.lam, np.empty((3, len(first)))
    length_squared = np.abs(ends.s[1] - ends.s[0]) ** 2
    for rows in form.blocks(len(first)):
        s = ends.s[:, rows, None]
        squares = (1 - s.real * form.lam) ** 2 + (s.imag * form.lam) ** 2
        least = np.minimum(*squares) - 0.25 * length_squared[rows, None] * lam_squared
        inverse = 1 / np.maximum(least, 1e-100)
        bends[:, rows] = ((inverse * np.sqrt(inverse)) @ form.sizes[:, :3]).T
        bends[1, rows] += 0.25 * (inverse @ lam_squared)
    return Segments(ends, bends * (0.25 * length_squared))


def log_real(mixing: Mixing, power: int, u: Array, v: Array) -> Array:
    """At least the log of the transform's Bessel factor, for real u and v. NaN is infinite."""
    index = mixing.parameters[0] + power
    twice = np.sqrt(index * index + u * v) + abs(index)
    peak = abs(index) * np.log(twice / (v if index >= 0 else u)) - twice
    found = peak + np.log(np.sqrt(4 * math.pi / twice) + 2 / twice)
    return np.where(np.minimum(u, v) >= 0, found + (abs(index) - mixing.log_mass), math.inf)


def log_real_at(index: float, u: float, v: float) -> float:
    """`log_real` in plain floats, for k at this index: without the mixing's `log_mass`."""
    order, divisor = abs(index), v if index >= 0 else u
    if not (u >= 0 and v >= 0 and divisor):
        return math.inf
    twice = math.sqrt(index * index + u * v) + order
    peak = order * (math.log(twice / divisor) + 1) - twice
    return peak + math.log(math.sqrt(4 * math.pi / twice) + 2 / twice)


def log_unturned(form: Form, points: Points, y: Array, power: int) -> Array:
    """Points y x points s: a bound with W left real, which holds straight above s too.

    Each Re(s) lam must be below 1.
    """
    _, chi, psi = form.mixing.parameters
    u, v = chi + 2 * (points.s.real * y[:, None] - points.over.real), psi - 2 * points.times.real
    return np.fmin(_raised(points.level.real) + log_real(form.mixing, power, u, v), math.inf)


def _raised(level: Array) -> Array:
    """By its rounding, since far out it can cancel against the Bessel factor."""
    return level + (16 * EPS) * np.abs(level)


def log_maximum(form: Form, segments: Segments, y: Array, power: int) -> Array:
    """Points y x segments: at least the log of the transform's modulus. It may be infinite."""
    mixing, (ends, bends) = form.mixing, segments
    index, chi, psi = mixing.parameters
    index += power
    u = (chi - 2 * ends.over)[:, None] + 2 * ends.s[:, None] * y[:, None]
    v = (psi - 2 * ends.times)[:, None]
    level = _raised(ends.level.real)[:, None] + bends[1]
    u_angle, v_angle = np.arctan2(u.imag, u.real), np.arctan2(v.imag, v.real)
    if not (psi or form.grows_faster):  # v is 0, and leaves the turn free.
        v_angle = -u_angle
    low = np.maximum(u_angle, -v_angle).max(axis=0) - math.pi / 2
    high = np.minimum(u_angle, -v_angle).min(axis=0) + math.pi / 2
    # W is turned towards its saddle point, as far as the integral still converges with room.
    u_mean, v_mean = 0.5 * (u[0] + u[-1]), 0.5 * (v[0] + v[-1])
    root = np.sqrt(index * index + u_mean * v_mean) + abs(index)
    saddle = root / v_mean if index >= 0 else u_mean / root
    room = high - low
    margin = np.minimum(0.3 * room, (abs(index) + 1) ** -0.5)
    wanted = np.arctan2(saddle.imag, saddle.real)
    turn = np.minimum(np.maximum(wanted, low + margin), high - margin)
    cos, sin = np.cos(turn), np.sin(turn)
    u_real = u.real * cos + u.imag * sin - 2 * bends[0]
    v_real = v.real * cos - v.imag * sin - 2 * bends[2]
    found = (level + log_real(mixing, power, u_real, v_real)).max(axis=0)
    found = np.where(room >= 0, found, math.inf)
    if not ((room > _NARROW) & (abs(index) * (turn - wanted) ** 2 < _PRICE)).all():
        found = np.fmin(found, _by_moduli(mixing, power, level, u, v, bends))
    return np.fmin(found, math.inf)


def _by_moduli(
    mixing: Mixing, power: int, level: Array, u: ComplexArray, v: ComplexArray, bends: Array
) -> Array:
    """The bound that needs no turn, and so holds wherever the Bessel function's argument lies."""
    index, both = mixing.parameters[0] + power, np.array(np.broadcast_arrays(u, v))
    # Each of these has a row for u and one for v. `slant`, `slack` and `radius` are relative.
    mean = 0.5 * (both[:, 0] + both[:, -1])
    size, angle = np.abs(mean), np.angle(mean)
    slant, slack = 0.5 * (both[:, -1] - both[:, 0]) / mean, 2 * bends[0:3:2, None] / size
    radius = np.abs(slant) + slack
    swing = np.arcsin(radius)
    least = np.where(np.abs(angle) + swing < math.pi, size * (1 - radius), -1.0)
    z_size = np.sqrt(size[0] * size[1])
    z, drift = z_size * np.exp(0.5j * angle.sum(axis=0)), slant.mean(axis=0)
    apart = 0.5 * np.abs(slant[0] - slant[1]) + slack.mean(axis=0)
    together = 1 - radius.mean(axis=0)
    stray = slack.mean(axis=0) + np.where(apart < together, apart * apart / together, math.inf)
    found = np.maximum(level[0] - (z * (1 - drift)).real, level[-1] - (z * (1 + drift)).real)
    ratio = abs(index) * np.arctanh(radius[0 if index >= 0 else 1])
    largest = z_size * np.sqrt((1 + radius).prod(axis=0))
    found += np.minimum(largest, np.sqrt(least[0] * least[1]) + ratio) + z_size * stray
    half = (np.abs(angle.sum(axis=0)) + swing.sum(axis=0)) / 4
    found += min(abs(index) - 0.5, 0) * np.log(np.cos(half))
    return found + log_real(mixing, power, least[0], least[1])
