"""Find a table's header row and say which column holds what."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple

from pmlib.errors import InputError, nearest

ColumnChoices = Mapping[str, str | int | None]  # None says that the table has no such column
_BRACKETS = re.compile(r"[(\[{][^(\[{]*?[)\]}]")


class Column(NamedTuple):
    """A column that a model reads. Its name always matches; the lists are comma-separated.

    `synonyms` mean this column and nothing else. `fallbacks` could mean several things, so they
    are tried last, in order, on headers that nothing else has claimed.
    """

    synonyms: str = ""
    fallbacks: str = ""
    numeric: bool = False
    required: bool = True
    time: bool = False  # a length of time, which may have a unit


Schema = Mapping[str, Column]


def optional_text(synonyms: str = "", fallbacks: str = "") -> Column:
    return Column(synonyms, fallbacks, required=False)


def optional_number(synonyms: str = "", fallbacks: str = "", *, time: bool = False) -> Column:
    return Column(synonyms, fallbacks, numeric=True, required=False, time=time)


@lru_cache(maxsize=4096)
def fold(header: str) -> str:
    """A header without case, accents, spacing and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", header.casefold()) if c.isalnum())


def without_unit(header: str) -> str:
    return _BRACKETS.sub("", header).strip()


def _spellings(header: Any) -> set[str]:
    if not isinstance(header, str) or len(header) > 200:
        return set()
    return {fold(header), fold(without_unit(header))} - {""}


def closest_header(name: str, column: Column, headers: list[str]) -> str | None:
    """The header that looks most like a misspelling of one of a column's names."""
    names = [fold(name), *_listed(column.synonyms), *_listed(column.fallbacks)]
    likeness = {
        header: max(SequenceMatcher(None, fold(header[:200]), known).ratio() for known in names)
        for header in headers[:200]
    }
    best = max(likeness, key=likeness.__getitem__, default=None)
    return best if best is not None and likeness[best] >= 0.7 else None


def _listed(names: str) -> list[str]:
    return [fold(name) for name in names.split(",") if name]


class HeaderMatcher:
    """Matches headers to a schema, after the user's own `columns=` choices."""

    def __init__(self, schema: Schema, columns: ColumnChoices | None) -> None:
        self.schema = schema
        self.chosen = _by_field(schema, columns or {})
        self._known = {fold(str(header)) for header in self.chosen.values()}
        for name, column in schema.items():
            self._known.update([fold(name)], _listed(column.synonyms), _listed(column.fallbacks))

    def score(self, row: list[Any]) -> int:
        """How many different known headers a row holds."""
        return len({min(hits) for cell in row if (hits := _spellings(cell) & self._known)})

    def match(
        self, headers: list[str], origin: str, cells: Callable[[int], list[str]]
    ) -> dict[str, int]:
        """The position of each column of the schema. `cells` gives what is under a header."""
        spellings = [_spellings(header) for header in headers]
        found = {
            name: _chosen_position(name, choice, headers, origin)
            for name, choice in self.chosen.items()
            if choice is not None
        }
        copies: set[int] = set()

        def claim(name: str, accepted: list[str]) -> None:
            free = set(range(len(headers))) - set(found.values()) - copies
            hits = sorted(place for place in free if spellings[place].intersection(accepted))
            if name in found or name in self.chosen or not hits:
                return
            if len(hits) > 1 and self.schema[name].numeric:
                hits = [place for place in hits if not _is_prose(cells(place))] or hits
            if any(cells(other) != cells(hits[0]) for other in hits[1:]):
                listed = " and ".join(f"{headers[i]!r} (column {i + 1})" for i in hits)
                raise InputError(
                    f"{origin}: {listed} could each be {name!r}. Choose one by its number, "
                    f"as in columns={{{name!r}: {hits[0] + 1}}}."
                )
            found[name] = hits[0]
            copies.update(hits[1:])

        for name in self.schema:
            claim(name, [fold(name)])
        for name, column in self.schema.items():
            claim(name, _listed(column.synonyms))
        for name, column in self.schema.items():
            for fallback in _listed(column.fallbacks):
                claim(name, [fallback])
        return found


def _is_prose(cells: list[str]) -> bool:
    return any(cells) and not any(re.match(r"\W*\w{0,3}\W*\d", cell) for cell in cells)


def _by_field(schema: Schema, columns: ColumnChoices) -> ColumnChoices:
    """Accept {our name: their header}, and the other way round as `DataFrame.rename` has it."""
    chosen: dict[str, str | int | None] = {}
    for key, value in columns.items():
        if key in schema:
            chosen[key] = value
        elif isinstance(value, str) and value in schema:
            chosen[value] = key
        else:
            raise InputError(
                f"columns= names {key!r}, which is none of {', '.join(schema)}."
                + nearest(str(key), schema)
            )
    return chosen


def _chosen_position(name: str, choice: str | int, headers: list[str], origin: str) -> int:
    if isinstance(choice, int):
        hits = [choice - 1] if 1 <= choice <= len(headers) else []
    else:
        hits = [place for place, header in enumerate(headers) if header == choice] or [
            place for place, header in enumerate(headers) if fold(str(choice)) in _spellings(header)
        ]
    if len(hits) != 1:
        listed = ", ".join(f"{place}: {header!r}" for place, header in enumerate(headers, 1))
        raise InputError(
            f"{origin}: columns={{{name!r}: {choice!r}}} matches {len(hits) or 'no'} columns. "
            f"Give a header or its number ({listed})."
        )
    return hits[0]
