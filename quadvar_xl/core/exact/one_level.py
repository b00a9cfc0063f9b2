"""The commonest question, one quantile of one regime, in plain floats.

It is the search and the proof of `quantiles`, without the cost of arrays of one element.
"""

import math
from typing import Protocol

from quadvar_xl.core.arrays import EPS
from quadvar_xl.core.exact.contour import Contour
from quadvar_xl.core.exact.line import FEWEST_TERMS, fit_line
from quadvar_xl.core.exact.rule import Rule
from quadvar_xl.core.exact.saddle import Saddle, saddle_for
from quadvar_xl.core.exact.terms import Order, Terms

Proved = tuple[float, float, float, float]
"""The fields of `Quantiles`."""

# A line leaves the axis well below the saddle, so a rough one will do.
_WITHIN, _WITHIN_UNDER_T = 2.0, 1.0
# The ends are `slack` apart in probability whatever the bound, so a third of that may be used for
# the nodes left out. In a tail they cancel each other, so the value loses nothing by it.
_SPARE, _TAIL = 12.0, 0.05
# From this error in log probability, one more step of Newton's method is enough.
_CLOSE = 5e-4


class Near(Protocol):
    """A tail near one point, in plain floats. A `Rule` is one."""

    def derivatives_at(self, y: float) -> tuple[float, float, float]: ...

    def bounded_pair(
        self, lower: float, upper: float, near: float, derivatives: tuple[float, float, float]
    ) -> tuple[float, float, float]: ...


def by_one_rule(terms: Terms, p: float, slack: float) -> Proved | None:
    """The y with P(Q > y) = p, or None if one line or contour does not prove it."""
    try:
        rule: Rule | None = None
        if len(terms.lam) >= FEWEST_TERMS:
            saddle, spare = _start(terms, p), _SPARE if p <= _TAIL else 1.0
            rule = fit_line(terms, saddle, Order.PROBABILITY, slack / 8, 0.0, spare)
        if rule is None:
            saddle = saddle_for(terms, p)
            rule = Contour(terms, saddle, Order.PROBABILITY, slack / 8)
        return settle(rule, saddle.y, p, slack)
    except (ArithmeticError, ValueError):  # Where an array would hold NaN or infinity.
        return None


def _start(terms: Terms, p: float) -> Saddle:
    """A rough saddle, with y moved so that Laplace's approximation at its c is p."""
    heaviness = terms.heaviness
    y, c, width, log_phi, w, clearance = rough = saddle_for(
        terms, p, _WITHIN_UNDER_T if heaviness else _WITHIN
    )
    off = math.log(p) - rough.log_tail
    move = w * math.expm1(-heaviness * off) / (heaviness * c) if heaviness else -off / c
    return Saddle(y + move, c, width, log_phi + off, w + heaviness * c * move, clearance)


def settle(rule: Near, y: float, p: float, slack: float) -> Proved | None:
    """Newton's method from y, then two ends whose bounded probabilities lie either side of p."""
    for _ in range(7):
        near = y
        tail, density, second = derivatives = rule.derivatives_at(near)
        hazard, off = density / tail, math.log(tail / p)
        bend = min(off * (second / (density * hazard) - 1), 3.0) + 1e-300
        y += off / hazard * (math.expm1(bend) / bend)
        if not -_CLOSE < off < _CLOSE:
            continue
        reach = max(slack * min(1 / abs(hazard), 4 + 4 * abs(y)), 2 * EPS * abs(y))
        lower, upper = y - reach, y + reach
        at_lower, at_upper, error = rule.bounded_pair(lower, upper, near, derivatives)
        above, below = at_lower - p, p - at_upper
        spread = max(above, below) + error
        if above > error and below > error and spread <= 2.5 * slack * p:
            return y + reach * (above - below) / (above + below), lower, upper, spread
        if abs(off) < slack:
            break
    return None
