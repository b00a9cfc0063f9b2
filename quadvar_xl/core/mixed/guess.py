"""A rough upper quantile of a `Form`, for Newton's method to start from."""

import math
from functools import lru_cache

import numpy as np
import scipy

from quadvar_xl.core.exact.rule import TINY
from quadvar_xl.core.exact.terms import filled
from quadvar_xl.core.mixed.form import Form
from quadvar_xl.core.mixed.mixing import Mixing


def guess(form: Form, p: float) -> float:
    """The worst of a few ways to share the level's normal score between W and the rest."""
    lam, slope, curve = form.lam, form.slope, form.curve
    rows = np.array((form.b, form.e, lam, filled(len(lam), 1.0)))
    (b2, be, _, _), (_, e2, _, _), (_, _, squares, trace), _ = rows.dot(rows.T).tolist()
    (b2_lam, be_lam, _, _), (_, e2_lam, _, _), (_, _, cubes, _), _ = (
        (rows * lam).dot(rows.T).tolist()
    )
    is_bounded = squares > 0 and not form.largest() and not rows[:2, lam == 0].any()
    if is_bounded:
        curved = rows[:3, lam != 0]
        (b2_over, be_over), (_, e2_over) = (curved[:2] / curved[2]).dot(curved[:2].T).tolist()
        reached = 1 - p ** (2 / curved.shape[1]) / 2
    found = -math.inf
    for w, z in _shares(form.mixing, p):
        u = w - 1
        variance = w * (abs(b2 + u * (2 * be + u * e2)) + w * squares / 2) + TINY
        sd = math.sqrt(variance)
        tilted = 3 * (b2_lam + u * (2 * be_lam + u * e2_lam))
        skewness = w * w * (tilted + w * cubes) / (variance * sd + TINY)
        if not 1e-3 < abs(skewness) < 3:
            skewness = math.copysign(3 if abs(skewness) > 1 else 1e-3, skewness)
        root = 1 + skewness * (z - skewness / 6) / 6  # After Wilson and Hilferty.
        rise = 2 * sd / skewness * (root * root * root - 1 if root > 0 else -1)
        if is_bounded:  # Given W, the tail falls as a power of the gap to the worst case.
            rise = min(rise, -(b2_over + u * (2 * be_over + u * e2_over) + w * trace) / 2 * reached)
        if (y := u * (slope + u * curve) + w * trace / 2 + rise) > found:
            found = y
    return found


@lru_cache(maxsize=64)
def _shares(mixing: Mixing, p: float) -> tuple[tuple[float, float], ...]:
    """Values of W, each with the score that it leaves to the rest."""
    score = -float(scipy.special.ndtri(p))
    return tuple(
        (mixing.at_score(share * score), score * math.sqrt(1 - share * share))
        for share in (-0.9, -0.5, 0.0, 0.5, 0.75, 0.92, 1.0)
    )
