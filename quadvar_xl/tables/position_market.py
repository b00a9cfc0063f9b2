"""The valuation date and the time to each expiry, from wherever they are stated."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadvar_xl.core.arrays import Array
from quadvar_xl.core.errors import InputError
from quadvar_xl.core.remarks import Doubt, note, warn
from quadvar_xl.market.series import date_text
from quadvar_xl.tables.cells import Cells
from quadvar_xl.tables.columns import Table, header_key
from quadvar_xl.tables.dates import read_dates
from quadvar_xl.tables.grid import is_blank
from quadvar_xl.tables.holdings import one_snapshot
from quadvar_xl.tables.position_draft import Draft, filled
from quadvar_xl.tables.position_options import EARLIEST_DATE, read_day
from quadvar_xl.tables.position_rows import some
from quadvar_xl.tables.price_table import Level, PriceTable

LAST_DAY = 0.5 / 365
"""The years that an option has left on the day of its expiry."""

STALE_DAYS = 5
_MAY_BE_TRADE_DATES = ("date", "timestamp")
_IDENTITY = ("Trade", "Desk", "Symbol", "Type", "Factor", "Strike", "Expiry")


def one_day(table: Table, date: Cells) -> Table:
    """A table that stacks several days has the option `date` choose among them."""
    is_stacked = len({cell for cell in table.cells("As of") if not is_blank(cell)}) > 1
    is_sure = header_key(table.headers.get("As of", "")) not in _MAY_BE_TRADE_DATES
    if not is_stacked or not (is_sure or "As of" in table.mapped or _repeats(table)):
        return table
    return one_snapshot(table, _IDENTITY, date, "date")


def _repeats(table: Table) -> bool:
    return len(set(zip(*map(table.cells, (*_IDENTITY, "Quantity")), strict=True))) < len(table)


def read_expiries(draft: Draft) -> Array:
    """Serial numbers, for the rows that need one. A symbol's date has no doubt about its order."""
    table, found = draft.table, draft.each(lambda row: row.listed.expiry)
    wanted = draft.is_dated & np.isnan(draft.numbers("Years", draft.is_dated))
    cells = table.cells("Expiry")
    rows = np.flatnonzero(wanted & np.isnan(found)).tolist()
    rows = [row for row in rows if not is_blank(cells[row])]
    serials = read_dates(
        draft.name, [cells[row] for row in rows], lambda i: table.place(rows[i], "Expiry")
    )
    if (serials < EARLIEST_DATE).any():
        row = rows[int(serials.argmin())]
        raise InputError(
            f"{draft.name} has {serials.min():g} at {table.place(row, 'Expiry')}, which is no "
            "date. Head it 'Years' or 'Days' if it is the time to expiry."
        )
    found[rows] = np.floor(serials)
    return np.where(wanted, found, np.nan)


def _days(draft: Draft) -> Array:
    """tastytrade writes 24d."""
    cells = draft.table.cells("Days")
    texts = [cell.strip().removesuffix("d") if isinstance(cell, str) else cell for cell in cells]
    columns = {**draft.table.columns, "Days": texts}
    return replace(draft, table=replace(draft.table, columns=columns)).numbers(
        "Days", draft.is_dated
    )


def valuation_date(draft: Draft, in_titles: Sequence[float], expiries: Array) -> float | None:
    """The option's, the table's own, or that of the latest prices. It is never the clock's."""
    table, given = draft.table, draft.options.date
    if given is not None and str(given).strip().lower() != "latest":
        return read_day("date", given)
    header = table.headers.get("As of", "")
    own, is_sure = _latest_in(draft), header_key(header) not in _MAY_BE_TRADE_DATES
    counted = (expiries - _days(draft)) if not np.isnan(expiries).all() else expiries
    counted = counted[counted >= EARLIEST_DATE]
    found, source = None, ""
    if own is not None and (is_sure or "As of" in table.mapped):
        found, source = own, f"the column '{header}'"
    elif len(counted):
        found = Counter(counted.round().tolist()).most_common(1)[0][0]
        source = f"the expiries less '{table.headers['Days']}'"
    elif in_titles:
        found, source = math.floor(max(in_titles)), "the title or the footer"
        if found - min(in_titles) > 1 and not np.isnan(expiries).all():
            warn(
                Doubt.READING,
                f"{draft.name} is dated both {date_text(min(in_titles))} and {date_text(found)}, "
                "and the later is used. If that is wrong, so are the times to expiry and the "
                "vols. The option date chooses.",
            )
    elif draft.prices is not None and not draft.is_complete:
        names = [*filter(None, (*(q.name for q in draft.quoted), *draft.factors))]
        dates = [level.date for level in draft.prices.latest(names).values() if level.date]
        found, source = (math.floor(max(dates)) if dates else None), "the latest prices"
    if found is None or found > 2_900_000:
        return None
    if not draft.is_complete:
        note(f"{draft.name}: valued on {date_text(found)}, from {source}.")
    return float(found)


def _latest_in(draft: Draft) -> float | None:
    cells = [cell for cell in dict.fromkeys(draft.table.cells("As of")) if not is_blank(cell)]
    try:
        latest = max(read_dates("", cells, str).tolist(), default=0.0)
    except InputError:
        return None
    return math.floor(latest) if latest >= EARLIEST_DATE else None


def read_years(draft: Draft, expiries: Array, date: float | None) -> Array:
    """The years to expiry, as days / 365. They are 0 on the last day, and negative after it."""
    years = draft.numbers("Years", draft.is_dated)
    limits = (0, 100, "the years to expiry, from 0 up to 100, such as (expiry date - today) / 365")
    draft.checked("Years", years, ~np.isnan(years), limits)
    if (draft.is_dated & np.isnan(years)).any():
        years = filled(years, (expiries - (date or math.nan)) / 365, _days(draft) / 365)
    lacking = draft.is_dated & np.isnan(years)
    if (lacking & ~np.isnan(expiries)).any():
        raise InputError(
            f"{draft.name} has expiry dates, but no valuation date, and the clock is never used. "
            "Give DGPOSITIONS or --positions the option date=2024-03-26, or prices with dates."
        )
    column = next((name for name in ("Years", "Expiry", "Days") if name in draft.table), None)
    if lacking.any() and column is None:
        raise InputError(
            f"{draft.name} has options but no column headed 'Years' or 'Expiry'. Add one."
        )
    wanted = limits[2] if column == "Years" else "an expiry within 100 years"
    return draft.checked(column or "Symbol", years, draft.is_dated, (-math.inf, 100, wanted))


def with_last_day(draft: Draft, years: Array) -> Array:
    last = draft.is_dated & (years < 1e-8)
    if last.any():
        warn(
            Doubt.POSITION,
            f"{draft.name} has positions on their last day: {draft.named(last)}. Each is given "
            "half a day to run, and is then settled in cash. If it has expired, delete its row, "
            "and enter any shares that it delivered.",
        )
    return np.where(last, LAST_DAY, years)


def check_later_prices(draft: Draft, date: float | None) -> None:
    """Spots stop at the valuation date, but the same prices usually give the moves too."""
    if draft.prices is None or date is None:
        return
    levels = draft.prices.latest([*filter(None, draft.factors)])
    last = max((level.date or 0 for level in levels.values()), default=0)
    if last - date > STALE_DAYS:
        warn(
            Doubt.HISTORY,
            f"{draft.prices.name} runs to {date_text(math.floor(last))}, but {draft.name} is "
            f"valued on {date_text(date)}. A VaR from all these prices uses moves that were not "
            "known then, and a later split would misstate the spots. End the prices on that "
            "date, or give later positions.",
        )


def levels_on(prices: PriceTable, names: Sequence[str], date: float | None) -> dict[str, Level]:
    """The last prices up to the valuation date, with a warning if they are old."""
    levels = prices.latest(names, date)
    old = [
        f"'{name}' ({date_text(level.date)})"
        for name, level in levels.items()
        if date and level.date and date - level.date > STALE_DAYS
    ]
    if old and date:
        warn(
            Doubt.HISTORY,
            f"{prices.name} ends before the valuation date, {date_text(date)}, for {some(old)}. "
            "The last price stands in, which misstates moneyness and implied vols. Update the "
            "prices, or give the options spot and fx.",
        )
    return levels
