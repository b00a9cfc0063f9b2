"""The integral k of docs/scale-mixtures.md at one index and its neighbours, which share work.

It takes no logs, so it is for moderate orders, and for Re z >= 0. An overflow gives NaN.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from quadvar_xl.core.arrays import ComplexArray
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.mixed.bessel import BESSEL_ROUNDINGS

Rung = tuple[ComplexArray, ComplexArray, ComplexArray]
"""The factor that the neighbours share, the ratio from one to the next, and z."""

# Above this order the polynomial cancels more than SciPy's function errs.
_ELEMENTARY = 7


class Ladder:
    """exp(level) k is `constant` times what `at` gives, to within `roundings`."""

    def __init__(self, index: float) -> None:
        self.index, self.constant, self.roundings = index, 2.0, float(BESSEL_ROUNDINGS)

    @lazy
    def least_z(self) -> float:
        """Below this modulus K is so large that an underflow of its other factors could count."""
        order = abs(self.index) + 1
        return order * 1e-200 ** (1 / order)

    def rung(self, level: ComplexArray, u: ComplexArray, root_v: ComplexArray) -> Rung:
        root_u = np.sqrt(u)
        z, ratio = root_u * root_v, root_u / root_v
        return self._front(np.exp(level - z), root_u, ratio), ratio, z

    def at(self, rung: Rung, power: int) -> ComplexArray:
        """For the index plus -1, 0 or 1."""
        front, ratio, z = rung
        if power:
            front = front * ratio if power > 0 else front / ratio
        return self._times(front, power, z)

    def _front(self, rest: ComplexArray, root_u: ComplexArray, ratio: ComplexArray) -> ComplexArray:
        return rest * ratio**self.index

    def _times(self, front: ComplexArray, power: int, z: ComplexArray) -> ComplexArray:
        return front * scipy.special.kve(self.index + power, z)


class _Elementary(Ladder):
    """For half-integers, K is exp(-z) / sqrt(z) times a polynomial in 1 / z (DLMF 10.49.12)."""

    def __init__(self, index: float) -> None:
        self.index, self.constant, degree = index, math.sqrt(2 * math.pi), abs(index) + 0.5
        self.roundings = 2 * degree * math.exp(degree / 2)
        self._whole, self._series = round(index + 0.5), {}
        for power in (-1, 0, 1):
            m = int(abs(index + power))
            series = (math.perm(m + k, 2 * k) / (math.factorial(k) << k) for k in range(m, -1, -1))
            self._series[power] = [np.array(term, complex) for term in series]

    def _front(self, rest: ComplexArray, root_u: ComplexArray, ratio: ComplexArray) -> ComplexArray:
        rest /= root_u
        return rest * ratio**self._whole if self._whole else rest

    def _times(self, front: ComplexArray, power: int, z: ComplexArray) -> ComplexArray:
        found, *others = self._series[power]
        if not others:
            return front
        inverse = np.reciprocal(z)
        for term in others:
            found = found * inverse
            found += term
        return front * found


class _Powers(Ladder):
    """With v = 0 and a negative index n, k is Gamma(-n) (u / 2)^n."""

    def __init__(self, index: float) -> None:
        self.index, self.constant, self.roundings = index, 1.0, 0.0

    def rung(self, level: ComplexArray, u: ComplexArray, root_v: ComplexArray) -> Rung:
        half = 0.5 * u
        return np.exp(level + self.index * np.log(half)), half, u * root_v

    def _times(self, front: ComplexArray, power: int, z: ComplexArray) -> ComplexArray:
        return front * math.gamma(-self.index - power)


@lru_cache(maxsize=32)
def ladder_for(index: float, has_v: bool) -> Ladder:
    if not has_v:
        return _Powers(index)
    return (_Elementary if index % 1 == 0.5 and abs(index) < _ELEMENTARY else Ladder)(index)
