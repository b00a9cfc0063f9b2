"""Converts positions to one currency, with the exchange rates as factors."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quadvar_xl.core.arrays import Array, Mask
from quadvar_xl.core.errors import InputError, MissingDataError
from quadvar_xl.core.remarks import Doubt, note, warn
from quadvar_xl.tables.grid import as_label
from quadvar_xl.tables.holdings import MINOR_UNITS
from quadvar_xl.tables.position_draft import Draft
from quadvar_xl.tables.position_layouts import Statement
from quadvar_xl.tables.position_market import levels_on
from quadvar_xl.tables.position_rows import currency_pair, some
from quadvar_xl.tables.price_names import key

# The market quotes the price of the earlier one in the later. Any other comes after these.
_SENIORITY = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
_CHEAP = ("JPY", "KRW", "HUF", "INR", "CZK", "MXN", "ZAR", "SEK", "NOK", "DKK", "HKD", "CNH", "CNY")
_LARGEST_GAP = 0.15
_OCC_SYMBOL = re.compile("[0-9]{6}[CP][0-9]{8}$")


class Pair(NamedTuple):
    name: str
    power: float
    level: float


class Conversion(NamedTuple):
    """The value of a unit of one currency in the book's, and the factors that move it."""

    rate: float
    pairs: tuple[Pair, ...] = ()


def row_currencies(draft: Draft) -> list[str]:
    """A position on a pair is priced in the pair's second currency, unless it says otherwise."""
    found = list(draft.currencies)
    if draft.options.currency or not draft.is_complete:
        for row, name in enumerate(draft.underlyings):
            found[row] = found[row] or currency_pair(name)[3:]
    return found


def with_pairs_own_currencies(draft: Draft, date: float | None) -> Draft:
    """A pair's price is in its second currency, though a table may give the notional's.

    A row whose spot is not the pair's is some other asset, for which the pair stands in.
    """
    pairs = {name: currency_pair(name) for name in set(draft.underlyings)}
    own = [pairs[name][3:] for name in draft.underlyings]
    odd = np.array([bool(a and b and a != b) for a, b in zip(own, draft.currencies, strict=True)])
    if not odd.any():
        return draft
    names = np.array(draft.underlyings)[odd].tolist()
    known = draft.prices.latest(names, date) if draft.prices else {}
    levels = np.array([known[name].value if name in known else np.nan for name in names])
    spots = np.full(len(draft), np.nan)
    for column, rows in (("Price", odd & draft.is_a("share", "future")), ("Spot", odd)):
        stated = draft.numbers(column, rows)
        spots = np.where(np.isnan(stated), spots, stated)
    sure, doubted = odd.copy(), odd.copy()
    sure[odd] = np.isnan(spots[odd]) | (np.abs(spots[odd] - levels) < _LARGEST_GAP * levels)
    doubted[odd] = ~sure[odd] & np.isnan(levels)
    if doubted.any():
        row = int(doubted.argmax())
        warn(
            Doubt.UNITS,
            f"{draft.name} prices {draft.named(doubted)} in {draft.currencies[row][:20]}, but "
            f"{draft.underlyings[row][:20]} is quoted in {own[row]}. If Currency is that of the "
            f"notional, the risk is off by the exchange rate. Write {own[row]} there.",
        )
    if not sure.any():
        return draft
    note(f"{draft.name}: priced in their pair's second currency: {draft.named(sure)}.")
    premiums = sure & draft.is_option & np.isnan(draft.numbers("Vol", sure & draft.is_option))
    if (premiums := premiums & ~np.isnan(draft.numbers("Price", premiums))).any():
        row = int(premiums.argmax())
        warn(
            Doubt.UNITS,
            f"{draft.name} has {draft.currencies[row][:20]} under Currency for "
            f"{draft.named(premiums)}, but Price is read in {own[row]}, as the strike is. If it "
            f"is not, the implied vol is wrong. Give the Vol, or write {own[row]} there.",
        )
    table, columns = draft.table, dict(draft.table.columns)
    for column, cells in (("Currency", own), ("FX rate", [None] * len(draft))):
        if column in table:
            chosen = zip(sure, cells, table.cells(column), strict=True)
            columns[column] = [new if is_sure else old for is_sure, new, old in chosen]
    return replace(draft, table=replace(table, columns=columns))


def spot_trades(draft: Draft, currencies: list[str], base: str) -> Mask:
    """Who is long a pair owes its second currency, so only the gain is exposed to that one.

    If that is the book's own, the debt has no risk, and the position is as a share is.
    """
    rows = draft.is_a("share") & ~np.isin(currencies, ("", base))
    for row in np.flatnonzero(rows).tolist():
        rows[row] = currency_pair(draft.underlyings[row])[3:] == currencies[row]
    if rows.any():
        note(
            f"{draft.name}: each of {draft.named(rows)} is one currency bought with the other "
            "today, and is priced as a future. A balance has the type cash."
        )
    return rows


def check_unstated(draft: Draft, base: str) -> None:
    """A row without a currency is in the book's, which a US broker's export may well not be."""
    if base == "USD" or not draft.is_export:
        return
    rows = [bool(_OCC_SYMBOL.search(name)) for name in draft.table.labels("Symbol", "")]
    found = np.array(rows)
    if base not in ("CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "TWD"):  # These write $ too.
        for column in ("Price", "Value"):
            found |= ["$" in as_label(cell) for cell in draft.table.cells(column)]
    if (found := found & (np.array(row_currencies(draft)) == "")).any():
        warn(
            Doubt.UNITS,
            f"{draft.name} gives no currency for {draft.named(found)}, so their prices are taken "
            f"as {base}. If they are dollars, they are not converted and their exchange risk is "
            "left out. Say which in a column headed Currency.",
        )


def main_unit(code: str) -> str:
    """Pounds for pence."""
    return MINOR_UNITS.get(code, code)


def book_currency(draft: Draft, statement: Statement, currencies: list[str]) -> str:
    """The option's, the statement's base, the only one, dollars, or else the first."""
    if draft.options.currency:
        return draft.options.currency
    held = list(dict.fromkeys(main_unit(code) for code in currencies if code))
    bases = [code for code, rate in _stated_rates(draft, statement).items() if rate == 1]
    if not held:
        return ""
    is_stated = "Currency" in draft.table
    if "" in currencies and not is_stated:  # A pair or a symbol says nothing of the other rows.
        held.append("USD")
    found = bases[0] if bases else "USD" if "USD" in held else held[0]
    if {*currencies} - {"", found} or not is_stated:
        note(f"{draft.name}: results are in {found}. The option currency chooses another.")
    return found


def is_same(code: str, base: str) -> bool:
    """Whether money in one currency has no exchange rate to the other, as pence have to pounds."""
    return not code or main_unit(code) == main_unit(base)


def _stated_rates(draft: Draft, statement: Statement) -> dict[str, float]:
    """The value of each currency in the table's own base."""
    rates = {statement.currency: 1.0} if statement.currency else {}
    unrated = {*draft.currencies} - {"", *statement.rates}
    if statement.rates and not rates and len(unrated) == 1:
        rates = dict.fromkeys(unrated, 1.0)
    for code, rate in zip(draft.currencies, draft.numbers("FX rate").tolist(), strict=True):
        if code and rate > 0:
            rates.setdefault(code, rate)
    return {code: rate for code, rate in (rates | statement.rates | rates).items() if rate > 0}


@dataclass(frozen=True)
class Exchange:
    draft: Draft
    statement: Statement
    base: str
    date: float | None
    spots: Array

    def conversions(self, currencies: list[str]) -> dict[str, Conversion]:
        stated = _stated_rates(self.draft, self.statement)
        found = {code: self._conversion(code, stated) for code in dict.fromkeys(currencies)}
        shown = [
            f"1 {code} = {one.rate:.6g} {self.base}, moved by "
            + " and ".join(pair.name for pair in one.pairs)
            for code, one in found.items()
            if one.pairs
        ]
        if shown:
            note(f"{self.draft.name}: {'; '.join(shown)}.")
        if "" in found and shown:
            lacking = self.draft.named(np.array(currencies) == "")
            note(f"{self.draft.name}: no currency is given for {lacking}, so it is {self.base}.")
        return found

    def _conversion(self, code: str, stated: Mapping[str, float]) -> Conversion:
        if code in ("", self.base):
            return Conversion(1.0)
        own, base = main_unit(code), main_unit(self.base)
        scale = (0.01 if own != code else 1.0) / (0.01 if base != self.base else 1.0)
        if own == base:
            return Conversion(scale)
        pairs = self._route(own, base)
        quoted = scale * math.prod(pair.level**pair.power for pair in pairs)
        is_named = any(key(pair.name) in self.draft.options.fx.numbers for pair in pairs)
        has_base = 1 in stated.values() or not self.draft.options.currency
        rate = stated.get(code, math.nan) / stated.get(self.base, math.nan if has_base else 1.0)
        if math.isnan(rate) or (is_named and quoted > 0):
            if not quoted > 0:
                raise self._no_rate(code, pairs[0].name)
            return Conversion(quoted, pairs)
        self._check(code, rate, quoted)
        if len(pairs) == 1:
            pairs = (pairs[0]._replace(level=(rate / scale) ** pairs[0].power),)
        return Conversion(rate, pairs)

    def _route(self, own: str, base: str) -> tuple[Pair, ...]:
        """One pair if it is known, or two through a third currency, or else the usual name."""
        routes = [((own, base),), *(((own, via), (via, base)) for via in ("USD", "EUR"))]
        for is_priced in (True, False):
            for route in routes:
                pairs = [self._pair(*step, is_priced) for step in route]
                if None not in pairs:
                    return tuple(filter(None, pairs))
        order = [(*_SENIORITY, code).index(code) + (code == "JPY") for code in (own, base)]
        if order[0] <= order[1]:
            return (Pair(own + base, 1.0, math.nan),)
        return (Pair(base + own, -1.0, math.nan),)

    def _pair(self, first: str, second: str, is_priced: bool) -> Pair | None:
        """If `is_priced`, only a pair that the prices have."""
        draft = self.draft
        for name, power in ((first + second, 1.0), (second + first, -1.0)):
            rows = [row for row, own in enumerate(draft.factors) if key(own) == key(name)]
            level = draft.options.fx.numbers.get(key(name), math.nan)
            held = [row for row in rows if key(draft.underlyings[row]) == key(name)]
            if math.isnan(level) and held:  # Not from a position that it only stands in for.
                level = float(self.spots[held[0]]) or math.nan
            if is_priced and draft.prices is not None and draft.prices.has(name):
                if not level > 0 and (levels := levels_on(draft.prices, [name], self.date)):
                    level = levels[name].value
            elif is_priced:
                continue
            if level > 0:
                return Pair(draft.factors[rows[0]] if rows else name, power, level)
        return None

    def _no_rate(self, code: str, pair: str) -> Exception:
        error = InputError if self.draft.prices is None else MissingDataError
        return error(
            f"{self.draft.name} has positions in {code[:20]}, but no rate to convert them to "
            f"{self.base}. Give prices with {pair[:20]}, the option "
            f"fx={pair[:20]}:RATE, or a column 'FX rate to base' with the value of 1 {code[:20]}."
        )

    def _check(self, code: str, rate: float, quoted: float) -> None:
        doubt = f"{self.draft.name} values 1 {code} at {rate:.6g} {self.base}"
        cure = f"If the rate is upside down, those positions are misstated. Give 1 {code}'s value."
        if quoted > 0 and abs(math.log(rate / quoted)) > _LARGEST_GAP:
            warn(Doubt.UNITS, f"{doubt}, but its prices give {quoted:.6g}. {cure}")
        elif code in _CHEAP and self.base in _SENIORITY and rate > 1:
            warn(Doubt.UNITS, f"{doubt}. {cure}")


def warn_of_unconverted(draft: Draft, currencies: list[str]) -> None:
    warn(
        Doubt.UNITS,
        f"{draft.name} has the currencies {some(filter(None, currencies))}, which are added up as "
        "if they were one. Unless Spot and Strike are converted already, the VaR is wrong. "
        "DGPOSITIONS converts them.",
    )
