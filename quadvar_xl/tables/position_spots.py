"""Each position's spot, from wherever it is stated, and the checks that it is in the right unit."""

import numpy as np

from quadvar_xl.core.arrays import Array, Mask
from quadvar_xl.core.errors import InputError, MissingDataError
from quadvar_xl.core.labels import label_key
from quadvar_xl.core.remarks import Doubt, note, warn
from quadvar_xl.market.series import date_text
from quadvar_xl.tables.position_draft import Draft, filled
from quadvar_xl.tables.position_market import STALE_DAYS, levels_on
from quadvar_xl.tables.position_rows import some

_LARGEST_RATIO, _LARGEST_FUTURES_RATIO = 1.3, 3.0
"""Of a table's price to that of the same day in the history, which may be another month's."""


def read_spots(draft: Draft, needed: Mask, is_additive: Mask, date: float | None) -> Array:
    """From the row, the option spot, another row on the same underlying, or the prices."""
    spots = _stated(draft, needed)
    lacking = needed & np.isnan(spots)
    if draft.prices is not None and lacking.any():
        spots = filled(spots, _from_prices(draft, lacking, date))
    if draft.prices is not None:
        spots = filled(spots, _for_ladders(draft, ~needed & np.isnan(spots), date))
    _refuse_lacking(draft, needed & np.isnan(spots), date)
    if not draft.is_complete:
        levels = _levels(draft, date)
        spots = _in_pounds(draft, spots, levels, needed, lacking)
        _check_pence(draft, needed)
        _check_markets(draft, lacking)
        _check_months(draft, lacking)
        _check_levels(draft, np.where(needed, spots, np.nan), levels, is_additive)
        _check_additive(draft, spots, is_additive, needed & ~np.isnan(levels), date)
    return spots


def _stated(draft: Draft, needed: Mask) -> Array:
    is_held = draft.is_a("share", "future")
    spots = draft.numbers("Spot", ~draft.is_a("cash"))
    is_read = is_held & np.isnan(spots) & (needed | (not draft.is_complete))
    spots = filled(spots, draft.numbers("Price", is_read))
    if draft.is_export:  # Brokers write 0 for a quote that they lack.
        spots[spots == 0] = np.nan
    spots = filled(spots, draft.by_name(draft.options.spot))
    if not (needed & np.isnan(spots)).any():
        return spots
    keys = list(zip(map(label_key, draft.underlyings), draft.currencies, strict=True))
    known: dict[tuple[str, str], list[float]] = {}
    for row in np.flatnonzero(~np.isnan(spots)).tolist():
        known.setdefault(keys[row], []).append(spots[row])
    # Rows that share a factor but differ in price are several assets with one proxy.
    agreed = {one: own[0] for one, own in known.items() if np.ptp(own) <= 0.02 * abs(own[0])}
    return filled(spots, np.array([agreed.get(one, np.nan) for one in keys]))


def _from_prices(draft: Draft, lacking: Mask, date: float | None) -> Array:
    assert draft.prices is not None
    spots = np.full(len(draft), np.nan)
    wanted = {row: one for row, one in enumerate(draft.quoted) if lacking[row] and one.scale > 0}
    levels = levels_on(draft.prices, [one.name for one in wanted.values()], date)
    for row, (name, scale, _) in wanted.items():
        spots[row] = levels[name].value * scale if name in levels else np.nan
    if levels:
        shown = some(
            f"{name} {value:.6g}" + (f" of {date_text(day)}" if day and day != date else "")
            for name, (value, day) in levels.items()
        )
        note(f"{draft.name}: spots from {draft.prices.name}: {shown}.")
    return spots


def _for_ladders(draft: Draft, rows: Mask, date: float | None) -> Array:
    """Under absolute moves a share or a future needs no spot, until a shock is a part of it."""
    assert draft.prices is not None
    rows = rows & draft.is_a("share", "future")
    names = [
        one.name if rows[row] and one.scale > 0 else "" for row, one in enumerate(draft.quoted)
    ]
    levels = draft.prices.latest([*filter(None, names)], date)
    pairs = zip(names, draft.quoted, strict=True)
    return np.array([levels[n].value * one.scale if n in levels else np.nan for n, one in pairs])


def _refuse_lacking(draft: Draft, lacking: Mask, date: float | None) -> None:
    if not lacking.any():
        return
    row = int(lacking.argmax())
    name, quoted = draft.underlyings[row][:40], draft.quoted[row]
    place = draft.table.place(row, "Spot")
    cure = f"Give it in a column headed Spot, in prices, or as the option spot={name}:PRICE."
    if draft.prices is None:
        raise InputError(f"{draft.name} has no spot for '{name}', at {place}. {cure}")
    is_late = date and quoted.scale > 0 and draft.prices.has(quoted.name)
    when = f" up to {date_text(date)}" if date and is_late else ""
    raise MissingDataError(
        f"{draft.name} has no spot for '{name}', at {place}, and {draft.prices.name} has none"
        f"{when}. {cure}"
    )


def _levels(draft: Draft, date: float | None) -> Array:
    """The history's price about the valuation date, for the rows that it moves as their own."""
    if draft.prices is None:
        return np.full(len(draft), np.nan)
    pairs = zip(draft.factors, draft.quoted, strict=True)
    names = [factor if factor == one.name and one.scale > 0 else "" for factor, one in pairs]
    fresh = {
        name: level.value
        for name, level in draft.prices.latest([*filter(None, names)], date).items()
        if level.value > 0 and not (date and level.date and date - level.date > STALE_DAYS)
    }
    return np.array([fresh.get(name, np.nan) for name in names])


def _in_pounds(draft: Draft, spots: Array, levels: Array, needed: Mask, lacking: Mask) -> Array:
    """London quotes most shares in pence, which tables and downloads alike may call GBP."""
    rows = needed & (np.array(draft.currencies) == "GBP") & draft.is_a("share", "option")
    if not rows.any():
        return spots
    is_pence = draft.markets == "GBX"
    rows &= is_pence | (draft.each(lambda row: row.listed.currency == "GBX") > 0)
    in_pounds = np.where(lacking, draft.strikes(draft.is_option) < spots / 10, spots < levels / 10)
    names = np.array(draft.underlyings)
    in_pounds = np.isin(names, names[rows & in_pounds])
    guessed = rows & lacking & is_pence & ~in_pounds & ~np.isin(names, names[draft.is_option])
    scaled = guessed | (rows & lacking & in_pounds)
    if (scaled & ~guessed).any():
        note(f"{draft.name}: the prices of {some(names[scaled & ~guessed])} are taken as pence.")
    if guessed.any():
        warn(
            Doubt.UNITS,
            f"{draft.name} holds {draft.named(guessed)} in GBP, and the prices from London are "
            "taken as pence. If they are pounds, the risk is 100 times larger. Write GBp under "
            f"Currency, or give the price in pounds as the option spot={names[guessed][0]}:PRICE.",
        )
    is_said = ~np.isnan(filled(draft.valued_sizes, draft.by_name(draft.options.spot)))
    if (doubted := rows & ~in_pounds & ~guessed & ~is_said).any():
        warn(
            Doubt.UNITS,
            f"{draft.name} prices {draft.named(doubted)} in GBP, which is read as pounds, but "
            "London quotes most shares in pence. If these are pence, their risk is overstated 100 "
            "times: write GBp under Currency. A column headed Market value settles it.",
        )
    return np.where(scaled, spots / 100, spots)


def _check_pence(draft: Draft, needed: Mask) -> None:
    """A ticker that ends in .L does not tell a share in pence from a fund in pounds or dollars."""
    rows = needed & (np.array(draft.currencies) == "GBX") & draft.is_a("share")
    rows &= [name.upper().endswith(".L") for name in draft.underlyings]
    rows &= [not code for code in draft.table.labels("Currency", "")]
    if (rows := rows & ~(np.abs(draft.valued_sizes * 100 - 1) < 0.3)).any():
        warn(
            Doubt.UNITS,
            f"{draft.name} gives no currency for {draft.named(rows)}, whose prices are taken as "
            "pence. London quotes many funds in pounds or dollars, and their risk is then about "
            "100 times larger. Write GBp, GBP or USD in a column headed Currency.",
        )


def _check_months(draft: Draft, lacking: Mask) -> None:
    """The price of a root is that of the nearest contract, and an option may be on a later one."""
    pairs = zip(draft.underlyings, draft.quoted, strict=True)
    rows = lacking & draft.is_a("future option") & [own != one.name for own, one in pairs]
    if rows.any():
        row = int(rows.argmax())
        warn(
            Doubt.POSITION,
            f"{draft.name} prices {draft.named(rows)} on '{draft.quoted[row].name[:40]}', which "
            "may be another month's contract. If so, delta is misstated. Give the option "
            f"spot={draft.underlyings[row][:40]}:PRICE.",
        )


def _check_markets(draft: Draft, lacking: Mask) -> None:
    """A bare ticker may have found the download of a listing in another currency."""
    if not lacking.any():
        return
    codes, markets = (
        np.char.replace(own, "GBX", "GBP") for own in (draft.currencies, draft.markets)
    )
    is_mixed = len({*np.where(codes == "", markets, codes)[~draft.is_a("cash")]}) > 1
    odd = lacking & (markets != "") & (codes != markets) & ((codes != "") | is_mixed)
    if odd.any():
        warn(
            Doubt.UNITS,
            f"{draft.name} takes the spot of {draft.named(odd)} from prices in "
            f"{some(draft.markets[odd])}, and does not convert it. If it is that listing, say so "
            "in a column headed Currency. If not, give its own prices or its Spot.",
        )


def _check_levels(draft: Draft, spots: Array, levels: Array, is_additive: Mask) -> None:
    """A spot far from its own history shows another security or unit. A proxy may be anywhere."""
    scales = np.array([one.scale for one in draft.quoted])
    ratios = spots / levels / np.where(is_additive, 1.0, scales)
    in_pounds = (np.array(draft.currencies) == "GBP") & (ratios < 0.1) & ~is_additive
    ratios = np.where(in_pounds, 100 * ratios, ratios)
    most = np.where(draft.is_a("future", "future option"), _LARGEST_FUTURES_RATIO, _LARGEST_RATIO)
    odd = (ratios > most) | (ratios < 1 / most)
    odd &= np.array([not one.is_proxy for one in draft.quoted])
    if odd.any() and draft.prices is not None:
        row = int(odd.argmax())
        warn(
            Doubt.UNITS,
            f"{draft.name} and {draft.prices.name} disagree on the price of "
            f"{some(np.array(draft.underlyings)[odd])}: {spots[row]:.6g} and {levels[row]:.6g} "
            f"for '{draft.factors[row][:40]}'. The first is used. If it is the cost, or the "
            "history is in another unit or of another security, the VaR is wrong. Check both, "
            "and look for a split.",
        )


def _check_additive(
    draft: Draft, spots: Array, is_additive: Mask, is_checked: Mask, date: float | None
) -> None:
    """An absolute move is added to the spot as it is, so the two must be in one unit."""
    is_listed = draft.each(lambda row: row.is_listed) > 0
    rows = is_additive & ~is_checked & (draft.is_a("share", "option") | is_listed)
    if draft.prices is None or not rows.any():
        return
    known = draft.prices.latest(np.array(draft.factors)[rows].tolist(), date)
    levels = np.array([known[name].value if name in known else np.nan for name in draft.factors])
    odd = (spots > _LARGEST_FUTURES_RATIO * levels) | (levels > _LARGEST_FUTURES_RATIO * spots)
    odd |= (np.array(draft.currencies) == "GBP") & (draft.markets == "GBX") & (spots == levels)
    if (odd := odd & rows & (spots > 0) & (levels > 0)).any():
        row = int(odd.argmax())
        warn(
            Doubt.UNITS,
            f"{draft.name} adds the absolute moves of '{draft.factors[row][:40]}', which stands at "
            f"{levels[row]:.6g}, to the price of {draft.named(odd)}. If that is of another size, "
            "or in pounds against pence, the risk is off by their ratio. Use log moves.",
        )
