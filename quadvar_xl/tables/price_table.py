"""The factors that price tables offer, and the reading of those that are asked for."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from quadvar_xl.core.errors import InputError, MissingDataError, NumericError, QuadvarError
from quadvar_xl.core.labels import Labels, label_key
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.limits import MAX_FACTORS
from quadvar_xl.core.remarks import Doubt, note, warn
from quadvar_xl.market.price_pairs import warn_of_copies
from quadvar_xl.market.series import Series, date_text
from quadvar_xl.tables import price_names
from quadvar_xl.tables.price_blocks import FrameBlock
from quadvar_xl.tables.price_joins import Dated, joined, merged

NAME_THE_FACTORS = "Name the factors that are held, and no other column is read."

Block = Callable[[Sequence[int]], Dated]
"""Reads columns that share their dates."""


@dataclass(frozen=True)
class Offer:
    """One column, under a name by which a factor may ask for it."""

    name: str
    """Empty for the price of a security that is not named, and in a table without a header."""
    block: Block
    column: int
    heading: str = ""
    source: str = ""
    """The file, if there is one."""
    spot_column: int | None = None
    """The unadjusted close, if `column` is adjusted."""
    spellings: tuple[str, ...] = ()
    """Other names that will do, as `price_names.key` gives them, the closest first."""
    is_listed: bool = True
    """Whether it is read when no factors are named."""
    is_chosen: bool = False
    """Whether the column was picked for the name, and does not bear it."""

    @property
    def origin(self) -> str:
        return ": ".join(filter(None, (self.source, self.heading)))


class Level(NamedTuple):
    """A factor's latest price as quoted, and its date as a serial number."""

    value: float
    date: float | None


@dataclass(frozen=True)
class PriceTable:
    name: str
    offers: Sequence[Offer]
    unread: dict[str, QuadvarError] = field(default_factory=dict)
    """The files of a folder that were skipped, by their stems, each with its reason."""

    @lazy
    def _listed(self) -> list[Offer]:
        return [offer for offer in self.offers if offer.is_listed]

    @lazy
    def labels(self) -> Labels | None:
        """The factors that are read when none are named. None if the table has no header."""
        names = {label_key(offer.name): offer.name for offer in self._listed if offer.name}
        return tuple(names.values()) or None

    @property
    def width(self) -> int:
        return len(self.labels or self._listed)

    @lazy
    def _indexes(self) -> list[dict[str, list[Offer]]]:
        """The offers by name, from the closest kind of match to the loosest."""
        indexes: list[dict[str, list[Offer]]] = [{}, {}, {}, {}, {}]
        for offer in self.offers:
            for index, name in zip(
                indexes, (label_key(offer.name), *offer.spellings), strict=False
            ):
                index.setdefault(name, []).append(offer)
        return indexes

    def _matches(self, factor: str) -> list[Offer]:
        exact, *loose = self._indexes
        found = exact.get(label_key(factor), []) if factor.strip() else []
        if not any(loose):
            return found
        # Two files are rivals even if one spells the name better, unless that one is in both.
        wanted = price_names.key(factor)
        for index in loose if wanted else ():
            sources = {offer.source for offer in found}
            rivals = [offer for offer in index.get(wanted, ()) if offer.source not in sources]
            found = [*found, *rivals] if index is loose[0] or not found else found
        return found

    def _serving(self, factor: str) -> list[Offer]:
        """A factor's own offers, or else those under a site's name for the same thing."""
        others = (
            [o for o in self._matches(name) if price_names.key(o.name) == price_names.key(name)]
            for name in price_names.other_names(factor)
        )
        return self._matches(factor) or next(filter(None, others), [])

    def has(self, factor: str) -> bool:
        return bool(self._matches(factor))

    def series(self, factors: Sequence[str] | None = None) -> Series:
        """The history of `factors`, or else of all that are listed. No other column is checked."""
        if factors is None and self.labels is None:
            return self._read(None, [[offer] for offer in self._listed])
        if factors is None:
            for offer in self._listed:
                if not offer.name:
                    raise InputError(
                        f"{offer.source or self.name} has no heading over column "
                        f"{offer.column + 1}. Enter a label."
                    )
        names = tuple(self.labels or () if factors is None else factors)
        found = [self._serving(factor) for factor in names]
        if found == [[]] and len({offer.source for offer in self.offers}) == 1:
            found = [self._only_security(names[0])]
        if missing := [factor for factor, offers in zip(names, found, strict=True) if not offers]:
            raise self._missing(missing)
        try:
            return self._read(names, found)
        except InputError as error:
            if factors is None and found[1:] and self._can_read(found[0][0]):
                raise InputError(f"{error} {NAME_THE_FACTORS}") from None
            raise

    def _only_security(self, factor: str) -> list[Offer]:
        """The price of a lone download, unless its name shows it to be another factor's."""
        chosen = [offer for offer in self.offers if offer.is_chosen]
        if len({(offer.block, offer.column) for offer in chosen}) != 1:
            return []
        found = [o for o in chosen if not o.name or price_names.mentions(o.name, factor)][:1]
        if found and found[0].name:
            cure = f"write {factor[:30]}=FILE" if found[0].source else "name them alike"
            warn(
                Doubt.READING,
                f"'{factor[:30]}' takes the prices of '{found[0].name[:40]}', the only security in "
                f"{self.name[:40]}. If that is another, VaR has the wrong volatility. "
                f"If not, {cure}.",
            )
        return found

    @staticmethod
    def _can_read(offer: Offer) -> bool:
        try:
            offer.block([offer.column])
        except QuadvarError:
            return False
        return True

    def latest(self, factors: Sequence[str], on: float | None = None) -> dict[str, Level]:
        """The last price of each of `factors` that has one, up to the day `on` if that is given."""
        levels = {}
        for factor in dict.fromkeys(factors):
            if offers := self._serving(factor):
                dates, values = self._column(factor, offers, spot=True)
                present = ~np.isnan(values[:, 0])
                if on is not None and dates is not None:
                    present &= np.floor(dates) <= on
                for row in np.flatnonzero(present)[-1:].tolist():
                    date = None if dates is None else float(dates[row])
                    levels[factor] = Level(float(values[row, 0]), date)
                    _warn_of_pence(factor, offers[0], levels[factor].value)
        return levels

    def _read(self, names: Labels | None, found: list[list[Offer]]) -> Series:
        if not 0 < len(found) <= MAX_FACTORS:
            raise NumericError(
                f"{self.name} has {len(found):,} factors. Give from 1 to {MAX_FACTORS:,}."
            )
        groups: dict[object, list[int]] = {}
        for place, offers in enumerate(found):
            groups.setdefault(place if offers[1:] else offers[0].block, []).append(place)
        parts = []
        for places in groups.values():
            offers = found[places[0]]
            if offers[1:]:
                parts.append(self._column(names[places[0]] if names else "", offers))
            else:
                parts.append(offers[0].block([found[place][0].column for place in places]))
        order = [place for places in groups.values() for place in places]
        firsts = [offers[0] for offers in found]
        dates, values = parts[0]
        if parts[1:] or (found[1:] and all(offer.is_chosen for offer in firsts)):
            dates, values = joined(self.name, parts, [(names or ())[place] for place in order])
        if order != sorted(order):
            values = values[:, np.argsort(order)]
        self._note_columns(names, firsts)
        if names and parts[1:]:
            warn_of_copies(names, values, [offer.block for offer in firsts])
        taken = set(map(label_key, names or ()))
        others = tuple(label for label in self.labels or () if label_key(label) not in taken)
        origins = tuple(" and ".join(offer.origin for offer in offers) for offers in found)
        return Series(self.name, values, dates, names, origins, others)

    def _column(self, factor: str, offers: list[Offer], spot: bool = False) -> Dated:
        """One factor, from files that agree on it or that continue each other."""
        columns = [
            o.spot_column if spot and o.spot_column is not None else o.column for o in offers
        ]
        first = offers[0]
        if not offers[1:]:
            return first.block(columns)
        if len({offer.source for offer in offers}) < len(offers):
            twice = next(o for o in offers if sum(o.source == other.source for other in offers) > 1)
            raise InputError(
                f"{twice.source or self.name} has the label '{factor}' twice. Rename one, or name "
                "the factor exactly as the one that is meant."
            )
        parts = [offer.block([column]) for offer, column in zip(offers, columns, strict=True)]
        is_one_series = not price_names.is_field(factor) and len({o.heading for o in offers}) == 1
        whole = merged(parts, may_continue=is_one_series)
        if whole is None:
            raise InputError(
                f"Both {first.source} and {offers[1].source} offer '{factor}'"
                f"{f', as do {len(offers) - 2} more' if offers[2:] else ''}, and they differ. Give "
                "only the file that is meant, or name each factor after its own file."
            )
        if whole.dates is not None and len(whole.dates):
            note(f"'{factor}' joins {len(offers)} files, from {date_text(whole.dates[0])}.")
        return whole

    def _note_columns(self, names: Labels | None, offers: list[Offer]) -> None:
        by_heading: dict[str, list[str]] = {}
        for name, offer in zip(names or (), offers, strict=False):
            is_renamed = bool(offer.name) and label_key(offer.name) != label_key(name)
            if offer.heading and (offer.is_chosen or is_renamed):
                has_alias = is_renamed and offer.name != offer.heading
                text = f"'{name}' (as {offer.name})" if has_alias else f"'{name}'"
                by_heading.setdefault(offer.heading, []).append(text)
        for heading, texts in by_heading.items():
            more = f" and {len(texts) - 5:,} more" if texts[5:] else ""
            note(f"The column '{heading}' was used for {', '.join(texts[:5])}{more}.")

    def _missing(self, missing: list[str]) -> QuadvarError:
        wanted = price_names.key(missing[0])
        for source in dict.fromkeys(offer.source for offer in self.offers if offer.source):
            is_named = wanted in price_names.spellings(
                price_names.name_in_file(PurePath(source).stem)
            )
            own = [offer for offer in self.offers if offer.source == source] if is_named else []
            if own and not any(offer.is_chosen for offer in own):
                return InputError(
                    f"{source} does not show which column is the price of '{missing[0]}'. Head "
                    "that one 'Close', and check that it holds numbers. It has: "
                    f"{', '.join(offer.heading for offer in own)[:120]}."
                )
        for stem, reason in self.unread.items():
            if wanted in price_names.spellings(price_names.name_in_file(stem)):
                return reason
        more = f" and {len(missing) - 1} more" if missing[1:] else ""
        files = [offer.source for offer in self.offers if offer.is_chosen and offer.source]
        likely = [
            o for o in self.offers if o.is_chosen and price_names.mentions(o.name, missing[0])
        ]
        if likely and files.count(file := likely[0].source) == 1:
            return MissingDataError(
                f"{self.name} has no factor '{missing[0]}'{more}. If {file} holds it, name that "
                f"file after it, or write {missing[0]}=FILE. Otherwise add its prices."
            )
        if self.labels is None and not files:
            cure = "Include a header of the factors' names."
        elif close := [offer.name for offer in likely] or difflib.get_close_matches(
            missing[0][:100], self.labels or (), n=1
        ):
            cure = f"Did you mean '{close[0]}'? Otherwise add its prices."
        else:
            cure = "Add its column or correct the label."
        if files:
            cure += f" If one file holds it, name that file after it, or write {missing[0]}=FILE."
        if self.unread:
            cure += f" A file was skipped: {next(iter(self.unread.values()))}"
        return MissingDataError(f"{self.name} has no factor '{missing[0]}'{more}. {cure}")


def _warn_of_pence(factor: str, offer: Offer, level: float) -> None:
    if isinstance(offer.block, FrameBlock) and offer.block.is_in_pence(offer.column):
        warn(
            Doubt.UNITS,
            f"The spot of '{factor[:30]}' is {level:g}, from prices in pence. If its money is "
            "read as pounds, its risk is 100 times too large. Give the book a column Spot, in "
            "the currency of its row.",
        )
