"""Risk measures by any method: signs, shapes, and whose interval goes with a value."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quadvar_xl.core.arrays import Array
from quadvar_xl.core.book import negated
from quadvar_xl.core.errors import NumericError
from quadvar_xl.core.levels import PointError, points, probabilities, tail_probabilities
from quadvar_xl.core.methods import find_method
from quadvar_xl.core.methods.base import Answer, Method
from quadvar_xl.core.model import Model
from quadvar_xl.core.options import Options
from quadvar_xl.core.remarks import Doubt, warn
from quadvar_xl.core.words import choose

MOST_GAPS = 32
"""A range with more points that have no answer fails as a whole, which keeps a refusal quick."""


@dataclass(frozen=True)
class Estimate:
    """A method's value, and an interval that holds the model's true value.

    Each number is a float, or an array in the shape of the levels asked for. An approximation
    comes with the exact engine's interval, so its value may lie outside. For simulation the
    interval is a 99% confidence interval.
    """

    value: Any
    lower: Any
    upper: Any
    method: str

    @property
    def error(self) -> Any:
        """The most that `value` can differ from the model's true value."""
        return np.maximum(self.upper - self.value, self.value - self.lower)[()]


@dataclass(frozen=True, eq=False)
class Measure:
    read_points: Callable[[Any], Array]
    compute: Callable[[Method, Array], Answer]
    is_loss: bool = False
    is_reversed: bool = False
    """Whether it is computed for the other side of the book, whose losses are this one's gains."""

    def values(self, model: Model, at: Any, method: str, options: Options) -> Array:
        """The method's values alone, in the shape of `at`."""
        where = self.read_points(at)
        answer = self._answer(find_method(method)(self._side(model), options), where.ravel())
        return self._shown(answer.value, where)

    def estimate(self, model: Model, at: Any, method: str, options: Options) -> Estimate:
        """The method's values with their interval, as arrays in the shape of `at`."""
        where, model = self.read_points(at), self._side(model)
        solver = find_method(method)(model, options)
        answer = bounded = self._answer(solver, where.ravel())
        if answer.lower is None:
            bounded = self._answer(find_method("fourier")(model, options), where.ravel())
        assert bounded.lower is not None and bounded.upper is not None
        ends = [self._shown(end, where) for end in (bounded.lower, bounded.upper)]
        lower, upper = reversed(ends) if self.is_loss else ends
        return Estimate(self._shown(answer.value, where), lower, upper, solver.name)

    def with_gaps(self) -> "Measure":
        """The same for a range that is to be shown, which one point must not spoil.

        A point that has no answer gets a warning, the value NaN and an endless interval.
        """
        gapped = _Gapped(self.read_points, self.compute, self.is_loss, self.is_reversed)
        return _GAPPED.setdefault(self, gapped)

    def _side(self, model: Model) -> Model:
        if not self.is_reversed:
            return model
        return replace(model, book=negated(model.book), theta=-model.theta)

    def _answer(self, solver: Method, where: Array) -> Answer:
        solver.check_points(len(where))
        try:
            answer = self.compute(solver, where)
        except NumericError as error:
            if not self.is_reversed:
                raise
            kind = PointError if isinstance(error, PointError) else NumericError
            raise kind(f"tail=upper reverses the signs of the book and of x. {error}") from None
        if not all(map(math.isfinite, answer.value.tolist())):
            raise PointError(
                f"Method {solver.name} has no finite answer for this book at this point. "
                "Check the inputs' units, or try another level or method."
            )
        return answer

    def _shown(self, values: Array, where: Array) -> Array:
        return (0.0 - values if self.is_loss else values).reshape(where.shape)


class _Gapped(Measure):
    def _answer(self, solver: Method, where: Array) -> Answer:
        """Halves the range until each point that has no answer stands alone."""
        if len(where) == 1:
            return super()._answer(solver, where)
        solver.check_points(len(where))
        found = np.tile([[math.nan], [-math.inf], [math.inf]], len(where))
        errors: list[PointError] = []
        is_bounded, pending = True, [(0, len(where))]
        while pending:
            start, end = pending.pop()
            try:
                answer = super()._answer(solver, where[start:end])
            except PointError as error:
                middle = (start + end) // 2
                if middle > start:
                    pending += [(middle, end), (start, middle)]
                    continue
                errors.append(error)
                if len(errors) > min(MOST_GAPS, len(where) - 1):
                    raise errors[0] from None
                continue
            found[0, start:end], is_bounded = answer.value, answer.lower is not None
            if is_bounded:
                found[1:, start:end] = answer.lower, answer.upper
        if errors:
            warn(Doubt.MODEL, f"{len(errors)} of {len(where)} points failed. {errors[0]}")
        return Answer(*found) if is_bounded else Answer(found[0])


_GAPPED: dict[Measure, Measure] = {}

VAR = Measure(tail_probabilities, lambda method, p: method.quantile(p), is_loss=True)
ES = Measure(tail_probabilities, lambda method, p: method.tail_mean(p), is_loss=True)
QUANTILE = Measure(probabilities, lambda method, p: method.quantile(p))
CDF = Measure(lambda x: points("x", x), lambda method, x: method.cdf(x))
PDF = Measure(lambda x: points("x", x), lambda method, x: method.pdf(x))

UPPER = {
    CDF: replace(CDF, compute=lambda method, x: method.cdf(-x), is_reversed=True),
    QUANTILE: replace(QUANTILE, is_loss=True, is_reversed=True),
}
"""P(P&L >= x) and its inverse. Neither is formed as 1 less a probability, so no digit is lost."""


def in_tail(measure: Measure, tail: object) -> Measure:
    """`CDF` or `QUANTILE` for the word `lower`, and its twin in `UPPER` for `upper`."""
    return choose("tail", tail, {"lower": measure, "upper": UPPER[measure]})
