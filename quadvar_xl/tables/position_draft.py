"""A table of positions while its terms are being worked out."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from quadvar_xl.core.arrays import Array, Mask
from quadvar_xl.core.errors import NumericError
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.remarks import note
from quadvar_xl.core.words import fold
from quadvar_xl.tables import position_symbols as symbols
from quadvar_xl.tables.columns import Table
from quadvar_xl.tables.holdings import read_currencies
from quadvar_xl.tables.position_names import Catalogue, Quoted
from quadvar_xl.tables.position_options import ByName, PositionOptions
from quadvar_xl.tables.position_rows import Row, is_currency, names_underlying, some
from quadvar_xl.tables.price_names import key
from quadvar_xl.tables.price_table import PriceTable

SMALLEST, LARGEST = 1e-12, 1e18

Range = tuple[float, float, str]
"""The lowest and highest value, and what to ask for."""
PRICE: Range = (SMALLEST, LARGEST, "a price above 0")
ANY_PRICE: Range = (-LARGEST, LARGEST, "a price")


@dataclass(frozen=True)
class Draft:
    table: Table
    rows: Sequence[Row]
    options: PositionOptions
    prices: PriceTable | None
    is_export: bool
    """Whether symbols say what the positions are."""
    is_complete: bool

    @property
    def name(self) -> str:
        return self.table.name

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, kept: Mask) -> "Draft":
        rows = [row for row, is_kept in zip(self.rows, kept, strict=True) if is_kept]
        return replace(self, table=self.table.where(kept), rows=rows)

    def each(self, term: Callable[[Row], Any]) -> Array:
        """A number for each row. None is NaN."""
        return np.array([term(row) for row in self.rows], dtype=float)

    def is_a(self, *kinds: str) -> Mask:
        return np.isin(self._kinds, kinds)

    @lazy
    def _kinds(self) -> Any:
        return np.array([row.kind for row in self.rows])

    @lazy
    def sign(self) -> Array:
        return self.each(lambda row: row.sign)

    @lazy
    def is_option(self) -> Mask:
        return self.sign != 0

    @lazy
    def is_dated(self) -> Mask:
        """The rows that have a strike and an expiry."""
        return self.is_option | self.is_a("forward")

    def numbers(self, column: str, rows: Mask | None = None) -> Array:
        """A column, which is NaN where it is blank, and is not read outside `rows`."""
        if column not in self.table:
            return np.full(len(self), np.nan)
        cells = self.table.cells(column)
        if rows is not None and not rows.all():
            cells = [cell if is_read else None for cell, is_read in zip(cells, rows, strict=True)]
        return replace(self.table, columns={**self.table.columns, column: cells}).numbers(
            column, np.nan
        )

    def strikes(self, rows: Mask) -> Array:
        """From the column, which is not read outside `rows`, or else from the symbol."""
        return filled(self.numbers("Strike", rows), self.each(lambda row: row.listed.strike))

    def says(self, column: str, words: Iterable[str]) -> bool:
        """Whether a column is to be read. In a table with all its terms, one that has none of its
        words is some other column of the same name."""
        own = set(map(fold, self.table.labels(column, ""))) if self.is_complete else None
        return column in self.table and (own is None or not own.isdisjoint(words))

    def by_name(self, values: ByName) -> Array:
        """Each row's value of an option that may be given for its underlying."""
        if not values.numbers:
            return np.full(len(self), np.nan)
        return np.array(list(map(values.get, self.underlyings, self.factors)))

    def checked(self, column: str, values: Array, rows: Mask, limits: Range) -> Array:
        """`values`, which must lie within limits in `rows`. Elsewhere they become 0."""
        low, high, wanted = limits
        wrong = rows & ~((low <= values) & (values <= high))
        if wrong.any():
            row = int(wrong.argmax())
            if math.isnan(values[row]):
                self.table.refuse(row, column, wanted)
            raise NumericError(
                f"{self.name} has {values[row]:.10g} at {self.table.place(row, column)}. Give "
                f"{wanted}."
            )
        return np.where(rows, values, 0.0)

    @lazy
    def trades(self) -> list[str]:
        """Each position's name: its own, or its symbol, or its row's number."""
        table = self.table
        spare = [""] * len(self) if self.is_complete else table.labels("Symbol", "")
        codes = [""] * len(self) if self.is_complete else table.labels("Option code", "")
        names = []
        for own, code, symbol, row, number in zip(
            table.labels("Trade", ""), codes, spare, self.rows, table.row_numbers, strict=True
        ):
            is_vague = row.sign and row.listed.kind in ("share", "future")  # The underlying's.
            symbol = "" if is_vague else " ".join(symbol.split())
            names.append(own or code or symbol.lstrip("-") or f"Row {number}")
        return names

    def named(self, rows: Mask) -> str:
        """Some of these positions, for a message."""
        return some(f"'{self.trades[row][:40]}'" for row in np.flatnonzero(rows).tolist())

    @lazy
    def currencies(self) -> list[str]:
        """Each row's, from its column, its symbol or the other rows on its underlying, or empty."""
        found = read_currencies(self.table)
        for number, row in enumerate(self.rows):
            if row.kind == "cash" and is_currency(own := row.listed.underlying):
                found[number] = own.upper()
            found[number] = found[number] or row.listed.currency
        if "GBP" in found:  # A price in pence may stand beside a value in pounds.
            in_pence = self.is_a("share") & (np.abs(self.valued_sizes * 100 - 1) < 0.03)
            pairs = zip(found, in_pence, strict=True)
            found = ["GBX" if code == "GBP" and is_pence else code for code, is_pence in pairs]
        if self.is_complete or not any(found) or all(found):
            return found
        others: dict[str, set[str]] = {}
        for name, code in zip(self.underlyings, found, strict=True):
            others.setdefault(name, set()).update([code] if code and name else [])
        only = {name: min(codes) for name, codes in others.items() if len(codes) == 1}
        named = zip(self.underlyings, found, strict=True)
        return [code or only.get(name, "") for name, code in named]

    @lazy
    def underlyings(self) -> list[str]:
        """What each position is on. The spelling of a share's own row serves for its options."""
        stated, is_proxy = self.table.labels("Factor", ""), not names_underlying(self.table)
        names = []
        for row, given in zip(self.rows, stated, strict=True):
            own = row.listed.underlying
            if row.kind == "cash":
                own = ""
            elif not own or (given and not is_proxy and row.kind != "future"):
                own = given if self.is_complete else _bare(given)
            names.append(own)
        if self.is_complete:
            return names
        spellings = {key(names[row]): names[row] for row in np.flatnonzero(~self.is_option)}
        return [spellings.get(key(own), own) if key(own) else own for own in names]

    @lazy
    def quoted(self) -> list[Quoted]:
        """The name under which the prices have each position's underlying."""
        if self.prices is None or self.is_complete:
            return list(map(Quoted, self.underlyings))
        stated, rows = self.table.labels("Factor", ""), np.flatnonzero(self.is_a("future"))
        delivered = {self.underlyings[row]: stated[row] for row in rows}
        is_proxy = not names_underlying(self.table)

        @cache
        def find(name: str, kind: str, currency: str, factor: str) -> Quoted:
            if not name or (is_proxy and name == factor):
                return Quoted(name, is_proxy=True)
            if kind.startswith("future"):
                return self._catalogue.of_future(name, "" if is_proxy else delivered.get(name, ""))
            return self._catalogue.of_asset(name, currency, kind == "share")

        return list(map(find, self.underlyings, self._kinds.tolist(), self.currencies, stated))

    @lazy
    def markets(self) -> Any:
        """The currency that the name of each position's prices implies, or an empty text."""
        names = [one.name for one in self.quoted]
        found = {
            name: self._catalogue.currency_of(name) if self.prices else "" for name in {*names}
        }
        return np.array([found[name] for name in names])

    @lazy
    def factors(self) -> list[str]:
        """The factor that moves each position's spot. Empty for cash."""
        stated, found, moved = self.table.labels("Factor", ""), [], {}
        is_proxy = self.is_complete or not names_underlying(self.table)
        mapped = self.options.factors
        for number, (row, own) in enumerate(zip(self.rows, self.underlyings, strict=True)):
            name = self.quoted[number].name
            factor = "" if row.kind == "cash" else (is_proxy and stated[number]) or name
            if not factor and row.kind != "cash":
                self.table.refuse(number, "Factor", "a name")
            if mapped and factor:
                root = symbols.future_root(own) if row.kind.startswith("future") else own
                chosen = (mapped.get(key(one)) for one in (own, root, factor))
                factor = next(filter(None, chosen), factor)
            if factor == name != own:
                moved[own] = f"{own[:20]} by {name[:20]}"
            found.append(factor)
        if moved:
            note(f"{self.name}: moved by prices of another name: {some(moved.values(), 12)}.")
        return found

    @lazy
    def valued_sizes(self) -> Array:
        """Market value over quantity and price, where a table has all three, and else NaN."""
        if self.is_complete or "Value" not in self.table or "Price" not in self.table:
            return np.full(len(self), np.nan)
        with np.errstate(all="ignore"):
            units = self.numbers("Quantity") * self.numbers("Price")
            found = np.abs(self.numbers("Value") / units)
        return np.where((found > 0) & (found < LARGEST), found, np.nan)

    @lazy
    def _catalogue(self) -> Catalogue:
        assert self.prices is not None
        return Catalogue(self.prices, self._shares)

    @lazy
    def _shares(self) -> set[str]:
        names = (self.underlyings[row] for row in np.flatnonzero(self.is_a("share", "option")))
        return {key(name) for name in names if not symbols.index_size(name)}


def _bare(name: str) -> str:
    """AAPL for AAPL US Equity, ES for /ES and SPX for SPXW."""
    listed = symbols.read_symbol(name)
    return symbols.index_of(listed.underlying) if listed and not listed.sign else name


def filled(*layers: Array | float) -> Array:
    """For each row, the first of `layers` that is not NaN."""
    found = np.array(layers[0], dtype=float)
    for layer in layers[1:]:
        found = np.where(np.isnan(found), layer, found)
    return found
