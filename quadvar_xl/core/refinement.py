"""L' delta and L' gamma L in extra precision, for books whose hedges cancel to many digits.

A spread between two factors with correlation 0.999999 keeps a millionth of its gross variance,
so plain rounding in the covariance root L would cost six digits of the result.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.linalg import blas

from quadvar_xl.core.arrays import Array
from quadvar_xl.core.covariance import Root

_NEWTON_STEPS = 5


class Refined(NamedTuple):
    root: Array
    linear: Array
    quadratic: Array
    gain: float
    """The factor by which rounding errors have shrunk. In the root it is the square of this."""
    condition: float
    """At least 1 over the smallest eigenvalue of the correlation matrix that is not zero."""
    residual: float
    """The relative error that remains in the root."""


def refine(delta: Array, gamma: Array, cov: Array, root: Root) -> Refined | None:
    """None if the covariance is too near a lower rank for its root to be improved."""
    # Powers of two bring the factors to one scale without rounding.
    scale = np.ldexp(1.0, np.frexp(root.deviations)[1]) * (root.deviations > 0)
    inverse = 1 / np.where(scale > 0, scale, 1.0)
    cov = cov * inverse * inverse[:, None]
    high = root.matrix * inverse[:, None]
    orthogonal, triangle = np.linalg.qr(high)
    left_inverse = scipy.linalg.solve_triangular(triangle, orthogonal.T)
    del orthogonal, triangle
    first_gap = _gap((cov + cov.T) / 2, high)
    gap, low = first_gap, np.zeros_like(high)
    for _ in range(_NEWTON_STEPS):
        pulled = gap @ left_inverse.T
        relative = left_inverse @ pulled
        low += pulled - high @ relative / 2
        size = float(np.linalg.norm(relative))
        if not size < 0.1:
            return None
        residual = size * float(np.linalg.norm(left_inverse @ low))
        if residual < 1e-17:
            break
        cross = (high + low / 2) @ low.T
        gap = first_gap - cross - cross.T
    del cov, gap, first_gap, pulled, relative

    delta, gamma = delta * scale, gamma * scale * scale[:, None]
    exact, rest = split_product(delta[None], high)
    linear = (exact + (rest + delta @ low))[0]
    exact, rest = split_product(gamma, high)
    rest += gamma @ low
    inner = exact + rest
    rest -= inner - exact
    exact, more = split_product(high.T, inner)
    quadratic = exact + (more + high.T @ rest + low.T @ inner)
    gain, condition = 2.0 ** (2 - _bits(len(delta))), float(np.vdot(left_inverse, left_inverse))
    return Refined((high + low) * scale[:, None], linear, quadratic, gain, condition, residual)


def _gap(cov: Array, root: Array) -> Array:
    """cov - root @ root.T with twice the extra digits, because the root magnifies its error."""
    bits = _bits(root.shape[1])
    head = _head(root, 1, bits)
    rest = root - head
    middle = _head(rest, 1, bits)
    exact, small = head @ middle.T, head @ (rest - middle).T
    return (cov - head @ head.T) - exact - exact.T - (small + small.T + rest @ rest.T)


def split_product(left: Array, right: Array) -> tuple[Array, Array]:
    """left @ right as a part with no rounding at all and a far smaller rest (Ozaki's scheme)."""
    bits = _bits(len(right))
    left_head, right_head = _head(left, 1, bits), _head(right, 0, bits)
    return left_head @ right_head, left_head @ (right - right_head) + (left - left_head) @ right


def _bits(terms: int) -> int:
    """Sums of this many products of whole numbers of so many bits fit in a float."""
    return (53 - math.ceil(math.log2(terms))) // 2


def _head(matrix: Array, axis: int, bits: int) -> Array:
    if matrix.ndim == 1:
        shift: Any = bits - math.frexp(matrix.item(blas.idamax(matrix)))[1]
    else:
        shift = bits - np.frexp(np.maximum.reduce(np.abs(matrix), axis, keepdims=True))[1]
    return np.ldexp(np.rint(np.ldexp(matrix, shift)), -shift)
