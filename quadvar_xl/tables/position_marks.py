"""Tells today's prices from those that were paid, and reads those that are quoted in ticks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quadvar_xl.core.remarks import Doubt, note, warn
from quadvar_xl.tables.columns import header_key
from quadvar_xl.tables.grid import NUMBER, NUMBER_TEXT, kind_of
from quadvar_xl.tables.position_draft import Draft
from quadvar_xl.tables.position_symbols import future_root

_MAY_BE_PAID = ("price", "premium", "optionprice")
_CURRENT = (
    *("mark", "markprice", "currentoptionprice", "currentpremium", "marketprice", "mid"),
    *("midprice", "currentprice", "lastprice", "last"),
)
_OPENED = {"tradedate", "opendate", "dateopened", "opened", "entrydate", "purchasedate"}
_QUOTES = ("Price", "Bid", "Ask", "Spot")
_IN_32NDS, _IN_EIGHTHS = ("ZB", "ZN", "ZF", "ZT", "UB", "TN"), ("ZC", "ZS", "ZW")
_TICKS = re.compile(r"""\s*([0-9]{1,5})['"]{1,2}([0-9]{1,3})\s*""")
# The third digit after the mark is a part of a 32nd, cut short: 2 is a quarter.
_EIGHTHS = dict(zip("0123456789", (0, 1, 2, 3, 3, 4, 5, 6, 7, 7), strict=True))


def with_marks(draft: Draft) -> Draft:
    if draft.is_complete:
        return draft
    if draft.is_a("future", "future option").any():
        draft = _without_ticks(draft)
    return _with_current_prices(draft)


def _with_current_prices(draft: Draft) -> Draft:
    """Beside a column such as Mark or Last, one that is just called Price is what was paid."""
    table = draft.table
    header = table.headers.get("Price", "")
    if header_key(header) not in _MAY_BE_PAID or "Price" in table.mapped:
        return draft
    others = {header_key(other): other for other in table.skipped}
    rivals = []
    for other in filter(None, map(others.get, _CURRENT)):
        cells = [c if kind_of(c) in (NUMBER, NUMBER_TEXT) else None for c in table.skipped[other]]
        rivals += [other] * any(cell is not None for cell in cells)
        columns, headers = {**table.columns, "Price": cells}, {**table.headers, "Price": other}
        marked = replace(draft, table=replace(table, columns=columns, headers=headers))
        if _are_marks(marked, draft):
            note(f"{draft.name}: prices are read from '{other}', and not from '{header}'.")
            return marked
    rivals += [others[own] for own in others if own in _OPENED and "Value" not in table]
    lacks = np.where(draft.is_option, "Vol" not in table, "Spot" not in table)
    if rivals and lacks.any():
        warn(
            Doubt.READING,
            f"{draft.name} has '{header}' beside '{rivals[0]}', and it is read as today's price. "
            "If it is the price that was paid, the spots and vols are wrong. Add a column headed "
            f"Mark, or confirm it with the option columns={header}:Price.",
        )
    return draft


def _are_marks(marked: Draft, paid: Draft) -> bool:
    """On an option's row, a current price may be the underlying's."""
    prices, before = np.abs(marked.numbers("Price")), np.abs(paid.numbers("Price"))
    if (np.isnan(prices) & ~np.isnan(before)).mean() > 0.5 or np.isnan(prices).all():
        return False
    is_spot = (prices > paid.strikes(paid.is_option) / 2) & ~(prices < 3 * before)
    return not is_spot.any()


def _without_ticks(draft: Draft) -> Draft:
    """The ticks of a Treasury's option differ by broker, so its value or its vol must serve."""
    pairs = zip(draft.underlyings, draft.is_a("future", "future option"), strict=True)
    roots = [future_root(name) if is_future else "" for name, is_future in pairs]

    def read(cells: Sequence[Any], is_spot: bool) -> list[Any]:
        rows = zip(cells, roots, draft.is_option, strict=True)
        return [_in_decimals(cell, root, is_spot or not option) for cell, root, option in rows]

    table = draft.table
    columns = {
        column: read(cells, column == "Spot") if column in _QUOTES else cells
        for column, cells in table.columns.items()
    }
    skipped = {
        header: read(cells, False) if header_key(header) in _CURRENT else cells
        for header, cells in table.skipped.items()
    }
    return replace(draft, table=replace(table, columns=columns, skipped=skipped))


def _in_decimals(cell: Any, root: str, is_future: bool) -> Any:
    """Grains are in eighths, as 450'2 is, and Treasuries in 32nds, as 110'16 and 110'165 are."""
    match = _TICKS.fullmatch(cell) if isinstance(cell, str) else None
    if not match or root not in (*_IN_32NDS, *_IN_EIGHTHS):  # Elsewhere 18'250 is Swiss.
        return cell
    whole, ticks = int(match[1]), match[2]
    if root in _IN_EIGHTHS:
        return whole + int(ticks) / 8 if len(ticks) == 1 and ticks < "8" else cell
    if not is_future:
        return None
    if len(ticks) == 1 or int(ticks[:2]) > 31:
        return cell
    return whole + (int(ticks[:2]) + _EIGHTHS[ticks[2:] or "0"] / 8) / 32
