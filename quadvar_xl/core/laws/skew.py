"""Skewed moves: the wilder the period, the further it moves in one direction."""

import math
from typing import Any

import numpy as np

from quadvar_xl.core.arrays import Array
from quadvar_xl.core.errors import InputError
from quadvar_xl.core.labels import Labelled, factor_name
from quadvar_xl.core.laws.base import Law, own_vector
from quadvar_xl.core.laws.student import StudentT
from quadvar_xl.core.laws.text import parse_law, wrapped, wrapping
from quadvar_xl.core.laws.variance_mixture import LARGEST_SHAPE, Additive, MixedLaw
from quadvar_xl.core.mixed.mixing import InverseGamma, Mixing
from quadvar_xl.core.remarks import Doubt, warn
from quadvar_xl.core.setting import Setting


class Skew(MixedLaw):
    """The moves of `dist`, plus horizon x skew x (W - 1). The twin of DGSKEW.

    W is the variance multiplier of `dist`. Its mean is 1, so the moves' mean stays 0.

    Args:
        skew: Each factor's extra move in a period of twice the usual variance, in the units of
            cov: -0.003 for a further fall of 0.3%.
        dist: `nig(a)`, `vg(a)` or `t(nu)`.

    A million in shares with a daily deviation of 2%, whose VaR without skew is 52,374:

    >>> from quadvar_xl import Book, value_at_risk
    >>> falls = Skew(-0.005, "nig(1.5)")
    >>> round(value_at_risk(Book(1_000_000, None, 0.02**2), dist=falls).value)
    58730
    """

    rank = 115
    words = ("skew",)
    maker = "DGSKEW"

    def __init__(self, skew: Any, dist: str | Law) -> None:
        self.skew = own_vector("skew", skew)
        base = parse_law(dist)
        if not isinstance(base, Additive | StudentT):
            raise InputError(
                f"dist is {str(base)[:60]}, and skew needs one of nig, vg and t, such as nig(1.5). "
                "For a mean as well, give the skewed distribution to DGDRIFT."
            )
        if isinstance(base, StudentT) and base.nu > LARGEST_SHAPE:
            raise InputError(f"dist is {base}. With skew the limit is t({LARGEST_SHAPE:.0f}).")
        self.dist = base

    @classmethod
    def parse(cls, inside: str | None) -> Law:
        return cls(*wrapped("skew", inside))

    @property
    def text(self) -> str:
        return wrapping("skew", self.skew, self.dist)

    def __str__(self) -> str:
        return f"{self.dist}, skewed"

    def __repr__(self) -> str:
        return f"Skew(..., {self.dist!r})"

    @property
    def data(self) -> tuple[tuple[str, Labelled], ...]:
        return (("skew", self.skew),)

    @property
    def fewest_degrees(self) -> float:
        return self.dist.fewest_degrees / (2 if self.skew.values.any() else 1)

    def mixing(self, horizon: float) -> Mixing:
        if isinstance(self.dist, StudentT):
            return InverseGamma(self.dist.nu / 2)
        return self.dist.mixing(horizon)

    def shift(self, setting: Setting) -> Array:
        skew, book = setting.for_book("skew", self.skew), setting.book
        deviations = np.sqrt(book.cov.diagonal())
        # The skew's own part of a period's deviation is about skew / sqrt(shape).
        shape = self.dist.nu / 2 if isinstance(self.dist, StudentT) else self.dist.shape
        limit = 3 * math.sqrt(max(shape, 1)) * deviations
        if (large := np.flatnonzero((np.abs(skew) > limit) & (deviations > 0))).size:
            i = int(large[0])
            warn(
                Doubt.UNITS,
                f"skew is {skew[i]:.3g} for {factor_name(book.labels, i)[:40]}, which is "
                f"{abs(skew[i]) / deviations[i]:.3g} times its standard deviation and can swamp "
                "the VaR. It is a move in the units of cov, such as -0.003, and not a skewness.",
            )
        return setting.horizon * skew
