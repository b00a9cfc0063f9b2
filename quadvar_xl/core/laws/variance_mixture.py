"""Normal moves with a random variance, whose periods add up (Feuerverger and Wong 6.2)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from quadvar_xl.core.answers import CentralMoments, ConditionalMoves, Solver
from quadvar_xl.core.arrays import Array, Mask
from quadvar_xl.core.conditional import check_euler
from quadvar_xl.core.errors import NumericError
from quadvar_xl.core.exact.engine import normal_law
from quadvar_xl.core.laws.base import Law
from quadvar_xl.core.laws.text import number
from quadvar_xl.core.mixed import moments, moves
from quadvar_xl.core.mixed.form import Form, form_of
from quadvar_xl.core.mixed.mixing import Gamma, InverseGaussian, Mixing
from quadvar_xl.core.mixed.solver import ExactMixed
from quadvar_xl.core.options import Options
from quadvar_xl.core.setting import Setting
from quadvar_xl.core.simulation.draws import Sampler

SMALLEST_SHAPE, LARGEST_SHAPE = 0.05, 1e6
"""Over the whole horizon."""


class MixedLaw(Law, ABC):
    """Moves shift (W - 1) + sqrt(W) N(0, cov x horizon), where W has mean 1."""

    @abstractmethod
    def mixing(self, horizon: float) -> Mixing: ...

    def shift(self, setting: Setting) -> Array:
        return np.zeros(len(setting.book.delta))

    def form(self, setting: Setting) -> Form:
        shift, mixing = self.shift(setting), self.mixing(setting.horizon)
        return form_of(setting, mixing, shift if np.count_nonzero(shift) else None)

    def lacks_exponential_mean(self, setting: Setting) -> Mask:
        """Given W, the log of E exp(X) grows by `rate` for each unit of W."""
        index, _, psi = self.mixing(setting.horizon).parameters
        rate = self.shift(setting) + setting.horizon * setting.book.cov.diagonal() / 2
        return rate >= psi / 2 if index > 0 else rate > psi / 2

    def is_short_gamma(self, setting: Setting) -> bool:
        form = self.form(setting)
        return bool((form.lam < 0).any()) or (form.grows_faster and form.curve <= 0)

    def certain_pnl(self, setting: Setting) -> float | None:
        return None if self.form(setting).unit else setting.drift

    def sampler(self, setting: Setting, widened: bool, fewest: float) -> Sampler:
        return moves.MixedSampler(setting, self.form(setting), self.shift(setting), widened, fewest)

    def central_moments(self, setting: Setting, order: int) -> CentralMoments:
        form = self.form(setting)
        if (growth := moments.growth(form)) >= form.mixing.tail_index:
            raise NumericError(
                f"This book's P&L has no mean under dist {self}, where skew meets gamma. Use more "
                f"than {2 * growth:g} degrees of freedom, or nig or vg. Method fourier gives a VaR."
            )
        return moments.central_moments(form, setting.drift, order)

    def exact_solver(self, setting: Setting, options: Options) -> Solver:
        form = self.form(setting)
        if not form.unit:
            return normal_law(setting.quadratic, options.tol)
        return ExactMixed(form, setting.drift, options.tol, str(self))

    def conditional_moves(self, setting: Setting, p: float, options: Options) -> ConditionalMoves:
        solver, shift = self.exact_solver(setting, options), self.shift(setting)
        mixing = self.mixing(setting.horizon)
        if mixing.tail_index <= 2 and shift.any():
            raise NumericError(
                f"Contributions need moves with a variance, which dist {self} lacks. Use more than "
                "4 degrees of freedom, or nig or vg, or find a trade's effect with DGWHATIF."
            )
        if not isinstance(solver, ExactMixed):
            whole = moves.all_moves(setting, mixing, shift)
            return ConditionalMoves(-setting.drift, -setting.drift, whole, whole)
        found = moves.conditional_moves(solver, setting, shift, p)
        for part, total in ((found.at, found.var), (found.beyond, found.es)):
            check_euler(setting, part, total, solver.form.unit)
        return found


@dataclass(frozen=True)
class Additive(MixedLaw):
    """W has variance 1 / shape in one period. Over h periods the shape is h times that."""

    shape: float

    kind: ClassVar[type[Mixing]]

    def __post_init__(self) -> None:
        if not 0 < self.shape < math.inf:
            raise NumericError(f"dist {self} needs a shape above 0, such as {self.example}.")

    @classmethod
    def parse(cls, inside: str | None) -> Law | None:
        return None if inside is None else cls(number(inside))

    def __str__(self) -> str:
        return f"{self.words[0]}({self.shape:.15g})"

    def mixing(self, horizon: float) -> Mixing:
        shape = self.shape * horizon
        if not SMALLEST_SHAPE <= shape <= LARGEST_SHAPE:
            cure = "Use dist normal, which is as good" if shape > 1 else "Use a larger shape"
            raise NumericError(
                f"dist {self} has a shape of {shape:.3g} over a horizon of {horizon:g}, and the "
                f"limits are {SMALLEST_SHAPE} and {LARGEST_SHAPE:,.0f}. {cure}."
            )
        return self.kind(shape)


class VarianceGamma(Additive):
    rank = 14
    words = ("vg", "variancegamma")
    example = "vg(1.5)"
    kind = Gamma


class NormalInverseGaussian(Additive):
    rank = 12
    words = ("nig", "normalinversegaussian")
    example = "nig(1.5)"
    kind = InverseGaussian
