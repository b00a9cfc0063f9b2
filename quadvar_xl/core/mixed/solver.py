"""The exact law of a P&L under mixed moves: money in and out, each interval checked."""

import math

import numpy as np

from quadvar_xl.core.answers import Answer
from quadvar_xl.core.arrays import EPS, Array
from quadvar_xl.core.errors import NumericError
from quadvar_xl.core.exact.engine import WIDTH
from quadvar_xl.core.exact.quantiles import Quantiles, upper_quantiles
from quadvar_xl.core.exact.terms import Order
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.levels import PointError
from quadvar_xl.core.mixed.form import Form
from quadvar_xl.core.mixed.one_level import OneLevel, one_level
from quadvar_xl.core.mixed.tail import MixedTail

_SLACK = 1e-9
_SMALLEST_LEVEL = 1e-100
# A probability, or a density per unit, need not have six digits if its error is under this.
_NEGLIGIBLE = 1e-12


class ExactMixed:
    """The P&L origin + unit Q of a form with some risk. `tol` is an error in probability."""

    def __init__(self, form: Form, origin: float, tol: float | None, name: str) -> None:
        self.form, self.origin, self.tol, self.name = form, origin, tol, name
        self._searched: dict[tuple[bool, bytes], Quantiles] = {}
        self._level: tuple[tuple[bool, float] | None, OneLevel | None] = None, None

    @lazy
    def loss(self) -> MixedTail:
        return MixedTail((), form=self.form.negated())

    @lazy
    def profit(self) -> MixedTail:
        return MixedTail((), form=self.form)

    def quantile(self, p: Array) -> Answer:
        if len(p) == 1 and p.item() <= 0.5 and (short := self._short(True, p.item())):
            return self._loss_in_money(*short.proved[:3])
        with np.errstate(all="ignore"):
            found, low = np.empty((3, len(p))), p <= 0.5
            if low.any():
                value, lower, upper, _ = self.quantiles(self.loss, p[low])
                found[:, low] = -value, -upper, -lower
            if not low.all():
                found[:, ~low] = self.quantiles(self.profit, 1 - p[~low])[:3]
            return self._money("quantile", np.minimum(p, 1 - p), *found)

    def tail_mean(self, p: Array) -> Answer:
        """y + E max(loss - y, 0) / p is convex, and least at the VaR, where it is the ES."""
        self.check_tail_mean()
        if len(p) == 1 and (short := self._short(True, p.item())) and (ends := short.tail_mean()):
            return self._loss_in_money(*ends)
        with np.errstate(all="ignore"):
            var, low, high, spread = self.quantiles(self.loss, p)
            excess, error = self.loss.integrals(high, Order.EXCESS, self._slack(p) / 8)
            size = np.maximum(np.abs(high), 1)
            if (lost := np.flatnonzero(error > _SLACK * p * size)).size:
                # Beside the worst case, the excess lies between 0 and that from a little nearer.
                nearer = high[lost] - 1e-10 * size[lost]
                half = np.add(*self.loss.integrals(nearer, Order.EXCESS, _SLACK)) / 2
                better = half < error[lost]
                excess[lost[better]] = error[lost[better]] = half[better]
            value, slope = high + excess / p, np.minimum(spread / p, 1)
            error = error / p + 4 * EPS * (np.abs(high) + np.abs(value))
            lower, upper = np.maximum(value - error - (high - low) * slope, low), value + error
            value = np.clip(value - (high - var) * slope, lower, upper)
            return self._money("expected shortfall", p, -value, -upper, -lower)

    def cdf(self, x: Array) -> Answer:
        with np.errstate(all="ignore"):
            y = (x - self.origin) / self.form.unit
            accuracy = max(min(_SLACK, self.tol or 1) / 8, EPS)
            value, error = self._at(y, Order.PROBABILITY, accuracy)
            lower, upper = value - error, value + error
            allowed = self.tol or np.maximum(WIDTH / 2 * value, _NEGLIGIBLE)
            for k in np.flatnonzero(~(error <= allowed)):
                lower[k], upper[k] = self._between(x[k], y[k], lower[k], upper[k], accuracy)
            lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
            return Answer(np.where(lower > 0, np.clip(value, lower, upper), 0.0), lower, upper)

    def pdf(self, x: Array) -> Answer:
        with np.errstate(all="ignore"):
            unit = self.form.unit
            value, error = self._at((x - self.origin) / unit, Order.DENSITY, _SLACK / 8)
            failed = np.flatnonzero(~(error <= np.maximum(WIDTH * value, _NEGLIGIBLE)))
            if failed.size:
                raise PointError(
                    f"The density at x = {x[failed[0]]:.15g} cannot be proved under dist "
                    f"{self.name}. It may be unbounded there, as at the best or worst case of a "
                    "book. Move x a little, or take a difference of DGCDF."
                )
            ends = np.where(value > error, value, 0.0), value - error, value + error
            return Answer(*(np.maximum(end, 0) / unit for end in ends))

    def details(self, p: float) -> dict[str, float | str]:
        """How the p-quantile was proved."""
        with np.errstate(all="ignore"):
            tail, level = (self.loss, p) if p <= 0.5 else (self.profit, 1 - p)
            spread = self.quantiles(tail, np.array([level])).spread[0]
        return {
            "Error in probability (at most)": float(spread),
            "Rounding allowance in the reduction (of sd)": sum(self.form.noise),
            "Estimated, not proved": "Rounding, including that of the Bessel function",
        }

    def check_tail_mean(self) -> None:
        form = self.form
        if form.mixing.tail_index <= 2 and form.grows_faster and form.curve <= form.noise.curve:
            size = "infinite" if form.curve < -form.noise.curve else "infinite, or too nearly so"
            raise NumericError(
                f"The expected shortfall is {size} under dist {self.name}, as the book is not "
                "long gamma along skew. Use more than 4 degrees of freedom, or nig or vg."
            )

    def quantiles(self, tail: MixedTail, p: Array) -> Quantiles:
        if p.min(initial=1) < _SMALLEST_LEVEL:
            raise PointError(f"A tail of {p.min():g} is too small. The limit is 1e-100.")
        if len(p) == 1 and (short := self._short(tail is self.loss, p.item())):
            return Quantiles(*np.array(short.proved)[:, None])
        key = tail is self.loss, p.tobytes()
        if key not in self._searched:  # The ES and the details start from the VaR.
            self._searched = {key: upper_quantiles(tail, p, self._slack(p))}
        found = self._searched[key]
        if self.tol is not None and not (found.spread <= self.tol).all():
            raise PointError(
                f"tol={self.tol:g} is out of reach: for this book, rounding leaves an error in "
                f"probability of up to {np.max(found.spread):.1e}. Give a larger tol."
            )
        return found

    def _short(self, is_loss: bool, p: float) -> OneLevel | None:
        """One level by the short cut, if that serves. It keeps to the slack, and so to `tol`."""
        key, found = self._level
        if key != (is_loss, p):
            found = one_level(self.loss if is_loss else self.profit, p, self._slack(p))
            self._level = (is_loss, p), found
        return found

    def _slack(self, p: Array | float) -> float:
        if self.tol is None:
            return _SLACK
        return max(min(_SLACK, 0.4 * self.tol / float(np.max(p, initial=1e-300))), 8 * EPS)

    def _at(self, y: Array, order: Order, accuracy: float) -> tuple[Array, Array]:
        """P(Q <= y) or the density, from the nearer tail."""
        value, error = np.empty((2, len(y)))
        low = y < float(self.form.lam.sum()) / 2
        value[low], error[low] = self.loss.integrals(-y[low], order, accuracy)
        value[~low], error[~low] = self.profit.integrals(y[~low], order, accuracy)
        if order == Order.PROBABILITY:
            value[~low], error[~low] = 1 - value[~low], error[~low] + EPS
        return value, error

    def _between(
        self, x: float, y: float, lower: float, upper: float, accuracy: float
    ) -> tuple[float, float]:
        """Beside an edge of the support, the probability lies between those either side of y."""
        shifts = np.array([1e-14, 1e-13, 1e-12, 1e-11]) * max(abs(y), 1)
        values, errors = self._at(np.append(y - shifts, y + shifts), Order.PROBABILITY, accuracy)
        lower = max(lower, float((values - errors)[:4].max()), 0.0)
        upper = min(upper, float((values + errors)[4:].min()), 1.0)
        steep = 2 * (values[7] - values[3])
        if not upper - lower <= (self.tol or min(max(steep, WIDTH * lower, _NEGLIGIBLE), WIDTH)):
            raise PointError(
                f"Under dist {self.name}, the probability at x = {x:.15g} can be proved only to "
                f"lie between {lower:.9g} and {upper:.9g}. Move x a little, or use method mc."
            )
        return lower, upper

    def _loss_in_money(self, value: float, lower: float, upper: float) -> Answer:
        """`_money` in plain floats, for a loss from the short cut, whose intervals are narrow."""
        origin, unit = self.origin, self.form.unit
        margin = (2 * EPS) * (abs(value) * unit + abs(origin))
        ends = origin - unit * upper - margin, origin - unit * lower + margin
        return Answer(np.array([origin - unit * value]), np.array(ends[:1]), np.array(ends[1:]))

    def _money(self, what: str, p: Array, value: Array, lower: Array, upper: Array) -> Answer:
        """Back from standard units, rounding the interval outwards, if it is narrow enough."""
        width = (upper - lower) / np.maximum(np.abs(value), 1)
        if not (met := width <= (WIDTH if self.tol is None else 1.0)).all():
            k = int(met.argmin())
            problem = "cannot be proved"
            cure = "Use a less extreme level, or method mc."
            if math.isfinite(width[k]) and width[k] < 1:
                problem = f"can be proved only to {width[k]:.1g} of its size"
                cure = 'Use a less extreme level, or accept that with options such as "tol=1e-4".'
            raise PointError(
                f"The {what} for a tail of {p[k]:.6g} {problem} under dist {self.name}. {cure}"
            )
        origin, unit = self.origin, self.form.unit
        margin = (2 * EPS) * (np.abs(value) * unit + abs(origin))
        return Answer(
            origin + unit * value, origin + unit * lower - margin, origin + unit * upper + margin
        )
