"""The short cut for one level: each term of its bound, its answers, and when it is taken."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import quadvar_xl as qv
from benchmarks.timing import dense_book
from quadvar_xl.core.exact.terms import Order
from quadvar_xl.core.mixed import one_level, solver
from quadvar_xl.core.mixed.ladder import ladder_for
from quadvar_xl.core.mixed.short_rule import ShortRule
from quadvar_xl.core.mixed.stencil import Stencil
from quadvar_xl.core.mixed.tail import MixedTail
from quadvar_xl.core.model import Model
from tests.reference import COV, DELTA, GAMMA

SKEW = np.array([-0.006, 0.002, -0.003])
BOOK, OTHER = qv.Book(DELTA, GAMMA, COV), qv.Book(DELTA, -np.array(GAMMA), COV)
CASES = {
    "nig": (BOOK, qv.Skew(SKEW, "nig(1.5)")),
    "vg": (OTHER, qv.Skew(SKEW, "vg(0.7)")),
    "vg, half-integer": (BOOK, qv.Skew(SKEW, "vg(6.5)")),
    "t": (BOOK, qv.Skew(SKEW, "t(7)")),
    "t, other side": (OTHER, qv.Skew(SKEW, "t(5.3)")),
    "leaning left": (qv.Book(1, None, 1), qv.Skew(0.4, "t(5)")),
    "leaning right": (qv.Book(1, None, 1), qv.Skew(-0.4, "t(6.4)")),
}
Y = 2.0
every_case = pytest.mark.parametrize("case", CASES)
every_power = pytest.mark.parametrize("power", [0, 1], ids=["probability", "excess"])


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.fixture
def only_the_short_cut(monkeypatch):
    monkeypatch.delattr(MixedTail, "rule")


def rule_of(case, marks=None, depth=40):
    book, law = CASES[case]
    chosen = one_level.short_rule(law.form(Model(book, law).setting), Y, 0.5, -36, 0)
    strip = chosen.stencil.strip
    stencil = Stencil(strip.left, strip.right, marks or len(strip.marks) - 1, depth)
    return ShortRule(chosen.form, chosen.unit, stencil)


def side_of(rule):
    """The form whose upper tail is integrated, and its y."""
    return (rule.form, Y) if rule.unit > 0 else (rule.form.negated(), -Y)


def transform(rule, s, power):
    """By the code of the general rule, at points of the stencil's plane."""
    (form, y), s = side_of(rule), s * abs(rule.unit)
    _, over, level, times = form.at(s)
    return np.exp(level + form.mixing.log_transform(power, over - s * (y - form.start), times))


def summed(rule, power):
    """The value for the side that is integrated, in the stencil's units, and its bound."""
    value, _, error = rule.bounded_pair(Y, Y, Y, ())
    if power:
        return np.array(rule.excess()) * abs(rule.unit)
    return (value if rule.unit > 0 else 1 - value), error


def true_value(rule, power):
    form, y = side_of(rule)
    value, error = MixedTail((), form=form).integrals(np.array([y]), Order(power + 1), 1e-13)
    assert error[0] < 1e-11
    return value[0] * abs(rule.unit) ** power


def parts_of_bound(rule, power):
    lows, stencil = rule.lows(Y, Y), rule.stencil
    errors = rule.maxima(lows, power) * stencil.fence[power]
    return errors[stencil.is_side].sum(), errors[~stencil.is_side].sum(), rule.ray(lows, power)


def exact_k(index, u, v):
    if not u * v:
        return mpmath.gamma(abs(index)) * ((u + v) / 2) ** -abs(index)
    u, v = mpmath.sqrt(u), mpmath.sqrt(v)
    return 2 * (u / v) ** index * mpmath.besselk(index, u * v)


@pytest.mark.parametrize("index", [-20.2, -6.5, -3.5, -2.96, -1.5, -0.5, 0.5, 1, 1.5, 6.5, 7.5])
def test_ladder_is_within_its_allowance(index):
    u = (np.array([[0.01], [1], [6], [30]]) * np.exp(1j * np.array([0, -0.8, 1.5]))).ravel()
    for v in (0.3 - 0.1j, 0.1 + 2j, 0j)[: 2 + (index < -1)]:
        ladder = ladder_for(index, bool(v))
        rung = ladder.rung(0 * u, u, np.sqrt(np.full(len(u), v)))
        for power in (-1, 0, 1):
            for point, z, found in zip(u, rung[2], ladder.at(rung, power), strict=True):
                with mpmath.workdps(25):
                    true = exact_k(mpmath.mpf(index) + power, mpmath.mpc(point), mpmath.mpc(v))
                    error = abs(ladder.constant * found / true - 1)
                assert error < 2.3e-16 * (ladder.roundings + 12 * abs(index) + 4 * abs(z)) / 2


@every_case
@every_power
def test_maxima_hold_along_the_fence(case, power):
    rule, width = rule_of(case), 1e-3
    ends = rule.stencil.ends
    along = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, 9)[:, None]
    true = np.abs(transform(rule, along.ravel(), power)).reshape(along.shape).max(axis=0)
    for lower in (Y - width, Y):
        bound = rule.maxima(rule.lows(lower, lower + width), power)
        assert (bound >= true).all()
        assert (bound < 300 * true)[true > 0.01].all()


@every_case
def test_lows_of_a_range_are_below_those_of_its_points(case):
    rule = rule_of(case, marks=10)
    whole = rule.lows(Y - 0.02, Y + 0.02)
    for y in (Y - 0.02, Y + 0.02):
        assert (rule.maxima(whole, 0) >= 0.999 * rule.maxima(rule.lows(y, y), 0)).all()
        assert rule.ray(whole, 0) >= rule.ray(rule.lows(y, y), 0) * (1 - 1e-12)


@pytest.mark.parametrize("sides", [(-0.6, 0.6), (-0.5, 0), (0, 0.25)])
def test_weights_of_the_fence_bound_the_kernel_and_the_pole(sides):
    stencil = Stencil(*sides, 6, 10)
    strip, (start, end) = stencil.strip, stencil.ends
    s = start + (end - start) * np.linspace(0, 1, 41)[:, None]
    x = np.arcsinh((s - strip.centre) / (1j * strip.scale)) + 0.5j * sum(sides)
    kernel = np.abs(1 / (1 + np.exp(-2j * math.pi * x * np.where(x.imag > 0, 1, -1) / strip.step)))
    for power in (0, 1):
        true = (kernel / np.abs(s) ** (power + 1)).max(axis=0) * np.abs(end - start) / math.pi
        assert (true <= stencil.fence[power] * (1 + 1e-9)).all()
        assert np.median(stencil.fence[power] / true) < 1.5


@every_case
def test_turned_parts_stay_above_their_lows(case):
    """The bends matter most here, where the slack in the bound on k cannot hide them."""
    rule = rule_of(case, marks=16)  # Further out, the bends are smaller than a rounding of v.
    (form, y), ends, lows = side_of(rule), rule.stencil.ends, rule.lows(Y, Y)
    _, chi, psi = form.mixing.parameters
    share = np.linspace(0, 1, 5)[:, None]
    s = (ends[0] + (ends[1] - ends[0]) * share) * abs(rule.unit)
    _, over, level, times = (part.reshape(s.shape) for part in form.at(s.ravel()))
    u, v = chi + 2 * (s * (y - form.start) - over), psi - 2 * times
    angles = 2 * np.angle(u) if form.is_flat else np.angle(u) - np.angle(v)
    turn = np.exp(0.25j * (angles[0] + angles[-1]))
    for true, low in (
        ((u / turn).real, lows.reals[0]),
        ((v * turn).real, lows.reals[1]),
        (form.mixing.log_mass - level.real, -lows.levels),
    ):
        assert (true >= low[0] + (low[1] - low[0]) * share - 1e-14 * (1 + np.abs(s))).all()


@every_case
@every_power
def test_sides_bound_the_error_of_a_coarse_step(case, power):
    true, errors = true_value(rule_of(case), power), []
    for depth in (6, 7, 8):
        rule = rule_of(case, depth=depth)
        (value, bound), (sides, end, ray) = summed(rule, power), parts_of_bound(rule, power)
        errors.append(abs(value - true))
        assert end + ray < 1e-10
        assert errors[-1] <= sides <= bound
    assert max(errors) > 1e-7


@every_case
@every_power
def test_end_and_ray_bound_the_errors_of_stopping_early(case, power):
    rule = rule_of(case, marks=4)
    strip, (sides, end, ray) = rule.stencil.strip, parts_of_bound(rule, power)
    lean, (roots, weights) = (strip.left + strip.right) / 2, np.polynomial.legendre.leggauss(120)
    x = strip.marks[-1] * (roots + 1) / 2
    s, speed = strip.at(x, lean), 1j * strip.scale * np.cosh(x - 1j * lean)
    summands = transform(rule, s, power) / s ** (power + 1) * speed * weights
    covered, (value, bound) = summands.sum().imag * x.mean() / math.pi, summed(rule, power)
    assert 1e-8 < abs(true_value(rule, power) - covered) <= ray
    assert sides < 1e-12 < abs(value - covered) <= end
    assert end + ray <= bound
    foot = rule.stencil.s[rule.stencil.foot]
    heights = foot.imag * np.geomspace(1, 1e5, 3000)
    s = foot.real + 1j * heights
    whole = integrate.trapezoid(np.abs(transform(rule, s, power) / s ** (power + 1)), heights)
    assert whole / math.pi <= ray


@every_case
@every_power
def test_allowance_covers_the_rounding_of_the_sum(case, power):
    rule = rule_of(case, marks=6, depth=12)
    (form, y), (index, chi, psi) = side_of(rule), rule.form.mixing.parameters
    weights = (rule.stencil.tail, rule.stencil.excess)[power]
    with mpmath.workdps(30):
        total, slope, curve = 0, mpmath.mpf(form.slope), mpmath.mpf(form.curve)
        for node, weight in zip(rule.stencil.nodes, weights, strict=True):
            s = mpmath.mpc(node) * abs(rule.unit)
            over, level, times = s * (curve - slope - y), s * (slope - 2 * curve), s * curve
            for lam, b, e in zip(form.lam, form.b, map(mpmath.mpf, form.e), strict=True):
                share = s * s / (1 - s * lam)
                over, times = over + share * (b - e) ** 2 / 2, times + share * e * e / 2
                level += share * (b - e) * e - mpmath.log(1 - s * lam) / 2
            k = exact_k(mpmath.mpf(index) + power, chi - 2 * over, psi - 2 * times)
            total += mpmath.exp(level) * k * weight
        true = (total / exact_k(mpmath.mpf(index), mpmath.mpf(chi), mpmath.mpf(psi))).imag
    rule.maxima, rule.ray = lambda lows, _: 0 * lows.levels[0], lambda *_: 0
    value, allowance = summed(rule, power)
    assert abs(value - true) <= allowance / 3 < 2e-12


@every_case
def test_no_bound_where_the_strip_meets_a_singularity(case):
    rule = rule_of(case)
    away = Y - 1e3 / rule.unit
    assert rule.bounded_pair(away, away, away, ())[2] == math.inf
    assert ShortRule(rule.form, 100 * rule.unit, rule.stencil).lows(Y, Y) is None


def test_no_bound_where_a_turn_would_hide_the_singularity():
    """Both sides cross the axis where u is negative, and with v = 0 any turn of W is allowed."""
    rule = rule_of("leaning right")
    assert ShortRule(rule.form, 1e3 * rule.unit, rule.stencil).lows(Y, Y) is None


def test_no_bound_where_w_cannot_be_turned():
    rule = rule_of("t, other side")
    assert ShortRule(rule.form, rule.unit, Stencil(-1.2, 1.2, 12, 40)).lows(Y, Y) is None


def test_no_bound_where_the_bessel_function_nears_overflow():
    form = qv.Skew(1e-7 * SKEW, "t(61)").form(Model(BOOK).setting)
    rule = one_level.short_rule(form, Y, 0.3, -30, 7)
    value, _, error = rule.bounded_pair(Y, Y, Y, ())
    assert math.isfinite(value)
    assert not math.isfinite(error)


def test_an_es_that_it_cannot_prove_goes_to_the_general_rule(monkeypatch):
    book, law = CASES["nig"]
    form, p = law.form(Model(book, law).setting), np.array([0.01])
    true = solver.ExactMixed(form, 0.0, None, "").tail_mean(p).value
    monkeypatch.setattr(ShortRule, "excess", lambda _: (0.0, 1e-9))
    assert solver.ExactMixed(form, 0.0, None, "").tail_mean(p).value == pytest.approx(true, 1e-11)


@every_case
def test_derivatives_are_those_of_the_probability(case):
    rule, step = rule_of(case), 1e-4
    below, at, above = (rule.derivatives_at(Y + k * step) for k in (-1, 0, 1))
    assert at[0] == pytest.approx(rule.bounded_pair(Y, Y, Y, ())[0], abs=1e-15)
    assert at[1:] == pytest.approx((np.array(below) - above)[:2] / (2 * step), rel=1e-6)


@pytest.mark.parametrize("p", [0.3, 0.05, 0.01, 1e-4])
def test_laplace_in_closed_form(p, only_the_short_cut):
    book, scale = qv.Book(1, None, 1), math.sqrt(0.5)
    var = -scale * math.log(2 * p)
    for found, true in (
        (qv.value_at_risk(book, p, dist="vg(1)"), var),
        (qv.expected_shortfall(book, p, dist="vg(1)"), var + scale),
        (qv.quantile(book, 1 - p, dist="vg(1)"), var),
    ):
        assert found.lower <= true <= found.upper
        assert found.value == pytest.approx(true, rel=1e-11)


@pytest.mark.parametrize("skew", [-0.3, 0.3])
def test_skewed_t_with_no_gamma_against_quadrature(skew, only_the_short_cut):
    def mean(of):
        def integrand(w):
            return of(-skew * (w - 1), math.sqrt(w)) * 3.0**4 / 6 * w**-5 * math.exp(-3 / w)

        return integrate.quad(integrand, 0, math.inf, epsabs=0, epsrel=1e-12)[0]

    def excess(centre, sd):
        z = (var - centre) / sd
        return sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    def tail(y):
        return mean(lambda centre, sd: math.erfc((y - centre) / sd / math.sqrt(2)) / 2)

    var = optimize.brentq(lambda y: tail(y) - 0.01, 1, 5, xtol=1e-13)
    book, dist = qv.Book(1, None, 1), qv.Skew(skew, "t(8)")
    assert qv.value_at_risk(book, dist=dist).value == pytest.approx(var, rel=1e-10)
    es = qv.expected_shortfall(book, dist=dist)
    assert es.lower <= var + mean(excess) / 0.01 <= es.upper


@pytest.mark.parametrize("size", [3, 5, 10, 30])
@pytest.mark.parametrize("dist", ["nig(1.5)", "nig(15)", "vg(1.5)", "vg(1.62)", "t(7)", "t(5.92)"])
def test_usual_books_take_it_and_agree_with_the_general_rule(size, dist, monkeypatch):
    delta, gamma, cov = dense_book(size)
    law = qv.Skew(-0.2 * np.sqrt(cov.diagonal()), dist)
    for book in (qv.Book(delta, gamma, cov), qv.Book(delta, -gamma, cov)):
        for measure in (qv.value_at_risk, qv.expected_shortfall):
            with monkeypatch.context() as patch:
                patch.setattr(solver, "one_level", lambda *_: None)
                general = measure(book, dist=law)
            with monkeypatch.context() as patch:
                patch.delattr(MixedTail, "rule")
                short = measure(book, dist=law)
            assert short.lower <= general.value <= short.upper < short.lower + 1e-8 * short.value
            assert short.value == pytest.approx(general.value, rel=1e-10)


def test_a_second_try_serves_what_the_first_cannot(monkeypatch):
    book, law = qv.Book(np.ones(10), np.eye(10), np.eye(10)), qv.Skew(np.full(10, 0.1), "vg(1.5)")
    tail = MixedTail((), form=law.form(Model(book, law).setting))
    true = one_level.one_level(tail, 0.01, 1e-9).proved
    monkeypatch.setattr(one_level, "_SPARES", (-10,))
    assert one_level.one_level(tail, 0.01, 1e-9) is None
    monkeypatch.setattr(one_level, "_SPARES", (-10, 13))
    assert one_level.one_level(tail, 0.01, 1e-9).proved[0] == pytest.approx(true[0], rel=1e-11)


@pytest.mark.parametrize("dist", ["t(13)", "t(41)", "t(116)"])
def test_a_faint_skew_is_no_skew(dist):
    """Its Bessel function nears overflow, and the factor beside it underflow."""
    for measure in (qv.value_at_risk, qv.expected_shortfall):
        true = measure(BOOK, dist=dist).value
        for size in (1e-12, 1e-21, 1e-43, 1e-50):
            assert measure(BOOK, dist=qv.Skew(size * SKEW, dist)).value == pytest.approx(true, 1e-9)


def test_answers_do_not_depend_on_what_was_asked_before():
    book, law = CASES["t"]
    form, p = law.form(Model(book, law).setting), np.array([0.01])
    fresh, used = (solver.ExactMixed(form, 0.0, None, "") for _ in range(2))
    used.quantile(1 - p), used.tail_mean(2 * p), used.quantile(p), used.quantile(np.append(p, 0.2))
    assert used.tail_mean(p) == fresh.tail_mean(p)
    assert used.quantile(p) == fresh.quantile(p)


def test_tol_is_kept():
    book, law = CASES["nig"]
    for tol in (1e-6, 1e-12, 1e-13):
        found = qv.value_at_risk(book, dist=law, tol=tol)
        ends = qv.cdf(book, [-found.lower, -found.upper], dist=law).value
        assert np.abs(ends - 0.01).max() <= tol
