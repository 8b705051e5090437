"""Tells from a header which column holds which part of an order."""

import difflib
import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from harr_ros.errors import InputError
from harr_ros.loading.formats.orders.table import Table, fold
from harr_ros.loading.formats.quantities import unit_metres, unit_seconds
from harr_ros.loading.formats.text import warn
from harr_ros.model.limits import MAX_NAME_LENGTH
from harr_ros.model.names import quote

ENDS = ("source", "destination")
TIMES = ("release", "deadline")
NO_COLUMN = "none"


class Rank(IntEnum):
    """How surely a heading means a field. The surest heading is taken."""

    CHOSEN = 0
    OWN = 1
    USUAL = 2
    VAGUE = 3


def _words(stems: str, endings: str = "") -> list[str]:
    """Return each stem with each ending. `-` is no ending."""
    pairs = product(stems.split(), endings.split() or "-")
    return [stem + ending.strip("-") for stem, ending in pairs]


_NUMBER = "- id no nr num number ref reference code"
_PLACE = "- location loc place station node point position bin name id"
_MOMENT = "- time at on datetime timestamp step"
_SOURCE = "source src from origin pickup pick pickfrom von quelle"
_DESTINATION = "destination dest dst to target goal dropoff drop deliverto nach ziel senke"
_RELEASE = "release released ready available earliest earlieststart freigabe"
_CREATED = "created creation arrival requested request ordered"
_DUE = "deadline due dueby latest deliverby requiredby needby neededby frist fällig termin"
_HEADINGS: dict[str, tuple[list[str], list[str]]] = {
    "source": (
        [*_words(_SOURCE, _PLACE), *_words("start load loading", _PLACE[2:]), "quellplatz"],
        ["start"],
    ),
    "destination": (
        [*_words(_DESTINATION, _PLACE), *_words("end unload delivery", _PLACE[2:]), "zielplatz"],
        ["end", "delivery"],
    ),
    **{
        f"{end}_{axis}": (
            [*_words(stems, f"{axis} pos{axis}"), *_words(axis, stems)],
            [vague + axis, axis + vague],
        )
        for end, stems, vague in (
            ("source", _SOURCE, "start"),
            ("destination", _DESTINATION, "end"),
        )
        for axis in "xy"
    },
    "id": (
        [
            *_words("order task job transport transportorder mission", _NUMBER),
            *_words("auftrag auftrags", "- id nr nummer"),
        ],
        _words("no nr number ref reference name #"),
    ),
    "release": (
        [*_words(_RELEASE, _MOMENT), "freigabezeit"],
        [
            *_words(_CREATED, _MOMENT),
            *_words("start time timestamp datetime zeit uhrzeit startzeit"),
            *_words("start order pickup", "time datetime"),
        ],
    ),
    "release_date": (
        [*_words(_RELEASE, "date day"), "freigabedatum"],
        [*_words(f"{_CREATED} start order pickup", "date"), "date", "datum"],
    ),
    "priority": (_words("prio pri priorität prioritaet urgency prioritylevel"), []),
    "deadline": (_words(_DUE, _MOMENT), ["deliverytime", "liefertermin"]),
    "deadline_date": (_words(_DUE, "date day"), ["deliverydate", "lieferdatum"]),
}
"""The usual and the vague headings of each field. Earlier fields have the first pick."""
FIELDS = tuple(_HEADINGS)
_NOTE = re.compile(r"[(\[]([^(\[]*)[)\]]$")
_LAST_WORD = re.compile(r"(.+?)(?:[ _]in)?[\W_]+([a-z]+)")


class Heading(NamedTuple):
    rank: Rank
    position: int
    text: str
    note: str


class Vocabulary:
    def __init__(self, chosen: Mapping[str, str]) -> None:
        """`chosen` has the user's own heading for some fields."""
        self._chosen = {field: fold(text) for field, text in chosen.items()}
        self._ranks: dict[str, dict[str, Rank]] = {}
        for field, (usual, vague) in _HEADINGS.items():
            own = [] if field.endswith("_date") else [_squeeze(field)]
            for rank, words in ((Rank.VAGUE, vague), (Rank.USUAL, usual), (Rank.OWN, own)):
                for word in words:
                    self._ranks.setdefault(word, {})[field] = rank
        self._meanings = lru_cache(10_000)(self._find_meanings)

    def _find_meanings(self, text: str) -> tuple[dict[str, Rank], str]:
        """Return the fields that a heading may mean, and its unit or format."""
        text = fold(text)
        name, note = _NOTE.sub("", text).strip(), (_NOTE.findall(text) or [""])[0].strip()
        word = _squeeze(name) or name
        ranks = self._ranks.get(word) or self._ranks.get(word.replace("dateand", "date"), {})
        last = _LAST_WORD.fullmatch(name[:MAX_NAME_LENGTH])
        if not (ranks or note) and last and (unit_seconds(last[2]) or unit_metres(last[2])):
            note, suited = last[2], TIMES if unit_seconds(last[2]) else ("_x", "_y")
            known = self._ranks.get(_squeeze(last[1]), {})
            ranks = {f: max(rank, Rank.USUAL) for f, rank in known.items() if f.endswith(suited)}
        if chosen := [field for field, own in self._chosen.items() if own in (text, name)]:
            return dict.fromkeys(chosen, Rank.CHOSEN), note
        return {f: rank for f, rank in ranks.items() if self._chosen.get(f) != NO_COLUMN}, note

    def fit(self, cells: Sequence[str]) -> tuple[bool, int, int]:
        """Rate a row as a header: whether it has both ends, its exact names, and all its names."""
        meanings = [self._meanings(cell)[0] for cell in cells if cell]
        fields = {field for ranks in meanings for field in ranks}
        exact = {field for ranks in meanings for field in ranks if ranks[field] <= Rank.OWN}
        return all(fields & {end, f"{end}_x"} for end in ENDS), len(exact), len(fields)

    def could_be(self, heading: str) -> str | None:
        return next(iter(self._meanings(heading)[0]), None)

    def assign(self, table: Table) -> dict[str, Heading]:
        """Return the heading of each field that the table has."""
        where = f"{table.name}:{table.line}"
        offers: dict[str, list[Heading]] = {field: [] for field in FIELDS}
        for position, text in enumerate(table.header):
            ranks, note = self._meanings(text)
            for field, rank in ranks.items():
                offers[field].append(Heading(rank, position, text, note))
        exact = {field for field in FIELDS if any(h.rank <= Rank.OWN for h in offers[field])}
        for end in ENDS:
            if end in exact or {f"{end}_x", f"{end}_y"} <= exact:
                for field in {end, f"{end}_x", f"{end}_y"} - exact:
                    offers[field] = []
        # Such a file is whole without its other columns, so doubt about them does not refuse it.
        whole = is_whole(exact)
        found: dict[str, Heading] = {}
        for field in FIELDS:
            taken = {heading.position for heading in found.values()}
            free = sorted(heading for heading in offers[field] if heading.position not in taken)
            if not free or (whole and free[0].rank == Rank.VAGUE and field.startswith("deadline")):
                continue
            if len(free) == 1 or free[0].rank < free[1].rank:
                found[field] = free[0]
            elif free[0].rank <= Rank.OWN or not (whole or _is_spare_date(field, found)):
                raise InputError(
                    f"{where}: two columns are {quote(field)}: {quote(free[0].text)} and "
                    f"{quote(free[1].text)}; rename one, or {how_to_choose(field, free[0].text)}"
                )
        self._check(found, table, where)
        return found

    def _check(self, found: Mapping[str, Heading], table: Table, where: str) -> None:
        used = {heading.text for heading in found.values()}
        others = [text for text in table.header if text and text not in used]
        for field, text in self._chosen.items():
            if text != NO_COLUMN and (field not in found or found[field].rank != Rank.CHOSEN):
                warn(f"{where}: there is no column {quote(text)}, which tasks.columns names")
        needed = []
        for end in ENDS:
            axes = [f"{end}_x", f"{end}_y"]
            needed += axes if found.keys() & axes else [end]
        for field in needed:
            if field not in found:
                other = lookalike(field, others, 0.6)
                raise InputError(
                    f"{where}: no column {quote(field)}{f' (rename {quote(other)}?)' * bool(other)}"
                    "; the header needs source and destination, or From and To, or source_x, "
                    "source_y, destination_x and destination_y. For another heading, "
                    + how_to_choose(field, other or "HEADING")
                )
        timed = found.keys() & {"release", "release_date"} or "release" in self._chosen
        if not timed and (other := lookalike("release", others, 0.75)):
            raise InputError(
                f"{where}: no column 'release' (rename {quote(other)}?); or "
                + how_to_choose("release", other)
            )


def _is_spare_date(field: str, found: Mapping[str, Heading]) -> bool:
    """A time may well hold its own date. If it does not, the warning names the dates left out."""
    return field.endswith("_date") and field.removesuffix("_date") in found


def is_whole(fields: set[str]) -> bool:
    return {"id", "release"} <= fields and all(fields & {end, f"{end}_x"} for end in ENDS)


def how_to_choose(field: str, heading: str) -> str:
    return f"set `columns: {{{field}: {quote(heading)}}}` under `tasks:` in the scenario"


def lookalike(field: str, headings: Sequence[str], cutoff: float) -> str:
    names = {_NOTE.sub("", text.casefold())[:MAX_NAME_LENGTH]: text for text in headings}
    close = difflib.get_close_matches(field, names, 1, cutoff)
    return names[close[0]] if close else ""


def _squeeze(text: str) -> str:
    """Drop spacing and punctuation."""
    return re.sub(r"[\W_]", "", text)
