"""Reads positions, as a desk types them or as a broker exports them, and prices them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from quadvar_xl.core.arrays import Array, Mask
from quadvar_xl.core.errors import InputError, MissingDataError, NumericError
from quadvar_xl.core.labels import Labels
from quadvar_xl.core.limits import MAX_ROWS
from quadvar_xl.core.remarks import Doubt, note, warn
from quadvar_xl.market.holdings import NO_FACTOR, TRADING_DAY, Currency, Leg, number_factors
from quadvar_xl.market.instruments import INSTRUMENTS, option_instruments
from quadvar_xl.market.instruments.american import may_exercise_early
from quadvar_xl.market.instruments.base import Indices
from quadvar_xl.market.positions import Positions
from quadvar_xl.market.series import ADDITIVE_KINDS
from quadvar_xl.market.trades import Groups
from quadvar_xl.tables import grid
from quadvar_xl.tables import position_currencies as money
from quadvar_xl.tables import position_market as market
from quadvar_xl.tables import position_terms as terms
from quadvar_xl.tables import position_vols as vols
from quadvar_xl.tables.cells import Cells
from quadvar_xl.tables.columns import header_key
from quadvar_xl.tables.options import read_settings
from quadvar_xl.tables.position_checks import check_positions
from quadvar_xl.tables.position_columns import (
    SYMBOL_KEYS,
    check_headers,
    has_terms,
    names_by_symbol,
    read_columns,
)
from quadvar_xl.tables.position_draft import ANY_PRICE, PRICE, SMALLEST, Draft, filled
from quadvar_xl.tables.position_history import check_against_history
from quadvar_xl.tables.position_layouts import Statement, find_statement, is_header
from quadvar_xl.tables.position_marks import with_marks
from quadvar_xl.tables.position_options import NAMES, PositionOptions, position_options
from quadvar_xl.tables.position_rows import classify, is_complete, leave_out
from quadvar_xl.tables.position_sides import check_short_column, read_quantities
from quadvar_xl.tables.position_spots import read_spots
from quadvar_xl.tables.price_table import PriceTable
from quadvar_xl.tables.prices import find_prices, read_move_kinds
from quadvar_xl.tables.scalars import is_omitted
from quadvar_xl.tables.trades import is_trade_table

MAX_SECONDS_A_PRICING = 6.0
"""Of `Instrument.seconds`, summed: 10,000 American options, or 300 with cash dividends."""

_LINES_SEARCHED = 20_000
_COUNTS = ("quantity", "qty", "shares", "units", "contracts")
_VOL_UNIT = (
    SMALLEST,
    100,
    "the change in Vol for an absolute move of 1 in the vol factor (0.01 if that is quoted in "
    "points, 1 if as a decimal), in that column or as the option vol unit",
)


def is_position_table(cells: Cells) -> bool:
    """Whether `cells` have the header of a table of positions, and not of sensitivities."""
    if not isinstance(cells, list | tuple):
        return False
    for number, row in enumerate(cells[:_LINES_SEARCHED]):
        if isinstance(row, list | tuple) and (number < grid.TITLE_ROWS or is_header(row)):
            keys = {header_key(cell) for cell in row if isinstance(cell, str)}
            if "delta" in keys and not names_by_symbol(keys) and not has_terms(keys):
                return False
            if is_header(row):
                return True
    return False


@contextmanager
def pointing_to_positions(cells: Cells) -> Iterator[None]:
    """Where `cells` are read as Greeks and fail, say how to use them if they are positions."""
    try:
        yield
    except (InputError, MissingDataError) as error:
        if not is_position_table(cells):
            raise
        cure = "DGPOSITIONS(positions, prices), and give its handle in the table's place."
        if is_trade_table(cells):
            raise type(error)(f"{error} Or price these positions with {cure}") from error
        raise InputError(f"This table has positions, not Greeks. Price it with {cure}") from error
    _warn_of_counts(cells)


def _warn_of_counts(cells: Cells) -> None:
    """Two columns of tickers and quantities can be read as a delta with its labels."""
    top = cells[0] if isinstance(cells, list | tuple) and cells else None
    if not isinstance(top, list | tuple) or list(map(type, top)) != [str, str]:
        return
    if header_key(top[0]) in SYMBOL_KEYS and header_key(top[1]) in _COUNTS:
        warn(
            Doubt.UNITS,
            f"delta is headed '{top[1][:40]}', but is read as money for a move of 1. Unless moves "
            "are absolute, shares' risk is too low by their price. Price the table with "
            "DGPOSITIONS(positions, prices), and give its handle in the table's place.",
        )


def read_positions(
    cells: Cells,
    prices: Cells | PriceTable = None,
    moves: Cells = None,
    options: Cells = None,
    *,
    name: str = "positions",
) -> Positions:
    """The arguments of DGPOSITIONS."""
    if not isinstance(prices, PriceTable):
        prices = None if is_omitted(prices) else find_prices("prices", prices)
    return price_table(name, cells, prices, moves, position_options(read_settings(options, NAMES)))


def read_bare_positions(cells: Cells, moves: Cells, period: Cells) -> Positions:
    """For a function that takes neither prices nor exchange rates."""
    options = position_options({} if is_omitted(period) else {"period": period})
    return price_table("positions", cells, None, moves, options, converts=False)


def option_portfolio(
    table: Any, *, moves: str | Mapping[str, str] = "log", period: float = TRADING_DAY
) -> Positions:
    """Positions whose table has all their terms, to pass to `revalue`. See `price_positions`.

    Args:
        table: A DataFrame, or a list of rows under a header row, with the columns of DGGREEKS.
        moves: "log", "relative" or "absolute", for all factors or by factor.
        period: Years in one period.

    >>> import quadvar_xl as qv
    >>> header = ["Type", "Factor", "Quantity", "Spot", "Strike", "Years", "Vol", "Rate"]
    >>> put = ["put", "ACME", -1000, 100, 95, 0.25, 0.3, 0.03]
    >>> qv.option_portfolio([[*header, "Vol factor"], [*put, "VIX"]])
    <1 positions on 2 factors>
    """
    if hasattr(table, "columns") and hasattr(table, "notna"):
        body = table.astype(object).where(table.notna(), None)
        table = [list(table.columns), *body.to_numpy().tolist()]
    kinds = [list(pair) for pair in moves.items()] if isinstance(moves, Mapping) else moves
    return read_bare_positions(table, kinds, period)


def price_table(
    name: str,
    cells: Cells,
    prices: PriceTable | None,
    moves: Cells,
    options: PositionOptions,
    converts: bool = True,
) -> Positions:
    """If not `converts`, a table that has all its terms keeps its currencies as they are."""
    draft, statement = _draft(name, cells, prices, options)
    expiries = market.read_expiries(draft)
    date = market.valuation_date(draft, statement.dates, expiries)
    years = market.read_years(draft, expiries, date)
    currencies, base = money.row_currencies(draft), ""
    if converts or not draft.is_complete:
        base = money.book_currency(draft, statement, currencies)
    elif len({*currencies} - {""}) > 1:
        money.warn_of_unconverted(draft, currencies)
    if base:
        draft = money.with_pairs_own_currencies(draft, date)
        money.check_unstated(draft, base)
    currencies = money.row_currencies(draft) if base else [""] * len(draft)
    # A closed position may still quote the underlying, so spots are read before it goes.
    kept = _with_risk(draft, years, currencies, base)
    names, places = np.unique(draft.factors, return_inverse=True)
    is_additive = np.isin(_read_kinds(moves, tuple(names.tolist())), ADDITIVE_KINDS)[places]
    is_home = np.isin(currencies, ("", base)) | draft.is_a("future")
    needs_spot = draft.is_dated | ~(draft.is_a("cash") | (is_additive & is_home))
    spots = read_spots(draft, kept & needs_spot, is_additive, date)
    exchange = money.Exchange(draft, statement, base, date, filled(spots, 0.0))
    currencies = [code for code, is_kept in zip(currencies, kept, strict=True) if is_kept]
    conversions = exchange.conversions(currencies)
    own = draft if kept.all() else draft.where(kept)
    spots = np.where(needs_spot, spots, filled(spots, 0.0))[kept]
    years = market.with_last_day(own, years[kept])
    before, after, vol_weight = vols.read_vol_factors(own, years)
    pairs = [pair.name for one in conversions.values() for pair in one.pairs]
    # Cash stands on its exchange rate, which does not move its price.
    spot_factors = [
        factor or conversions[code].pairs[0].name
        for factor, code in zip(own.factors, currencies, strict=True)
    ]
    factors, (factor, *vol_factors, legs) = number_factors(spot_factors, before, after, pairs)
    numbers, codes = dict(zip(pairs, legs.tolist(), strict=True)), list(conversions)
    kinds, vol_factor = _read_kinds(moves, factors), np.column_stack(vol_factors)
    unfunded = money.spot_trades(own, currencies, base)
    held = Positions(
        factors=factors,
        kinds=kinds,
        period=options.period,
        factor=factor,
        vol_factor=vol_factor,
        vol_weight=vol_weight,
        vol_unit=_vol_units(own, kinds, vol_factor),
        money=np.array(list(map(codes.index, currencies)), np.intp),
        currencies=tuple(
            Currency(code or base, rate, tuple(Leg(numbers[p.name], *p[1:]) for p in route))
            for code, (rate, route) in conversions.items()
        ),
        trade=Groups.of(own.trades),
        desk=Groups.of(own.table.labels("Desk", "")),
        currency=base,
        date=date,
        **_contracts(own, years, spots, is_additive[kept], date, unfunded),
    )
    _check_size(name, held)
    implied = np.isnan(held.vol)
    held = vols.with_implied_vols(own, held)
    check_positions(own, held)
    check_against_history(own, held, implied)
    market.check_later_prices(own, date)
    return held


def _draft(
    name: str, cells: Cells, prices: PriceTable | None, options: PositionOptions
) -> tuple[Draft, Statement]:
    rows, _ = grid.rows_of(name, cells)
    grid.check_length(name, len(rows), MAX_ROWS, "rows")
    statement = find_statement(name, rows)
    is_file = name not in ("positions", "table")
    header = next(filter(is_header, statement.rows[: grid.TITLE_ROWS]), ())
    table, is_export = read_columns(name, statement.rows, header, options.renames, is_file)
    table = market.one_day(table, options.date)
    complete = is_complete(table)
    table, found = classify(table, is_export and not complete)
    draft = Draft(table, found, options, prices, is_export and not complete, complete)
    check_headers(table, bool(draft.is_option.any()), draft.is_export)
    check_short_column(draft)
    return with_marks(draft), statement


def _with_risk(draft: Draft, years: Array, currencies: list[str], base: str) -> Mask:
    """All but cash in the book's currency, closed positions, and those named as left out."""
    is_home = [money.is_same(code, base) for code in currencies]
    idle = draft.is_a("cash") & is_home
    if idle.all():
        raise InputError(
            f"{draft.name} holds only cash in the book's currency, which has no risk. Add the "
            "other positions, or give the option currency to measure it in another."
        )
    if idle.any():
        note(f"{draft.name}: cash in the book's currency has no risk: {draft.named(idle)}.")
    kept = ~idle & ~(draft.is_export & (draft.numbers("Quantity") == 0))
    in_percent = np.abs(terms.valued_multipliers(draft) * 100 - 1) < 0.03
    in_percent &= np.isin(currencies, ("", "USD", "EUR")) & draft.is_a("share")
    reasons = {
        "have expired": years < 0,
        "deliver something other than their underlying, after a corporate action": (
            draft.each(lambda row: row.listed.is_adjusted) > 0
        ),
        "are quoted in percent of their face value, as bonds are": in_percent,
    }
    for why, found in reasons.items():
        rows, kept = np.flatnonzero(found & kept).tolist(), kept & ~found
        named = [f"{draft.trades[row][:45]} (row {draft.table.row_numbers[row]})" for row in rows]
        leave_out(draft.table, named, why, int(kept.sum()))
    return kept


def _contracts(
    draft: Draft, years: Array, spots: Array, is_additive: Mask, date: float | None, unfunded: Mask
) -> dict[str, Any]:
    """The fields of `Positions` that describe the contracts. Those `unfunded` are as futures."""
    normal, american = vols.read_normal(draft), terms.read_exercise(draft)
    lognormal = draft.is_option & ~normal
    by_ratio = ~(is_additive | draft.is_a("cash"))
    draft.checked("Spot", spots, lognormal, PRICE)
    column = "Price" if "Price" in draft.table and "Spot" not in draft.table else "Spot"
    for own, rows in (("Spot", draft.is_dated), (column, ~draft.is_dated)):
        draft.checked(
            own, spots, by_ratio & rows, (*PRICE[:2], "a price above 0, or absolute moves")
        )
    draft.checked("Spot", spots, ~lognormal, ANY_PRICE)
    strike = draft.strikes(draft.is_dated)
    if "Strike" not in draft.table and np.isnan(strike[draft.is_dated]).any():
        raise InputError(
            f"{draft.name} has options or forwards but no column headed 'Strike'. Add it."
        )
    draft.checked("Strike", strike, lognormal, PRICE)
    rate, payout = terms.read_rates(draft)
    dividends = terms.read_dividends(draft, years, date)
    paying = np.array([bool(one) for one in dividends]) if dividends else np.zeros(len(draft), bool)
    early = american & may_exercise_early(draft.sign, rate, payout)
    if (unserved := normal & (paying | (early & (rate != payout)))).any():
        raise InputError(
            f"{draft.name} has a normal vol for {draft.named(unserved)}. That serves no cash "
            "dividends, and American options only on futures, whose Yield is their Rate."
        )
    instrument = option_instruments(draft.sign, rate, payout, american, normal, paying)
    for number, kind in enumerate(INSTRUMENTS):
        if kind.name != "option":
            instrument[np.where(unfunded, kind.name == "future", draft.is_a(kind.name))] = number
    return {
        "instrument": instrument,
        "sign": draft.sign,
        "american": american,
        "quantity": read_quantities(draft) * terms.read_multipliers(draft),
        "spot": spots,
        "strike": draft.checked("Strike", strike, draft.is_dated, ANY_PRICE),
        "years": years,
        "vol": vols.read_vols(draft, normal),
        "rate": rate,
        "dividend_yield": payout,
        "dividends": dividends,
    }


def _vol_units(draft: Draft, kinds: Labels, vol_factor: Indices) -> Array:
    """A factor with percent moves is quoted in points, unless the table says otherwise."""
    own = np.where(vol_factor == NO_FACTOR, "", np.array(kinds)[vol_factor])
    usual = np.where((own == "absolute").any(axis=1), np.nan, 0.01)
    units = filled(draft.numbers("Vol unit", draft.is_option), draft.options.vol_unit, usual)
    needed = np.isin(own[:, 0], ADDITIVE_KINDS) | np.isin(own[:, 1], ADDITIVE_KINDS)
    return draft.checked("Vol unit", units, needed, _VOL_UNIT)


def _check_size(name: str, held: Positions) -> None:
    seconds = held.trait("seconds")
    if seconds.sum() > MAX_SECONDS_A_PRICING * (1 + 1e-9):
        raise NumericError(
            f"{name} has {np.count_nonzero(seconds):,} options with early exercise or cash "
            "dividends. The limit is 10,000 with a yield, or 300 with cash dividends, or a mix in "
            "that proportion. Give a Yield in place of Dividends, or split the table."
        )


def _read_kinds(moves: Cells, factors: Labels) -> tuple[str, ...]:
    kinds = read_move_kinds(moves, factors)
    if "given" in kinds:
        raise InputError(
            "moves is 'given', which does not say how a move changes a price. Use log, relative "
            "or absolute, or percent."
        )
    return kinds
