"""Say which column holds what."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from pmlib.errors import InputError, nearest
from pmlib.tabular.numbers import time_parts
from pmlib.tabular.words import BRACKETS, fold, meaning, without_unit

Choice: TypeAlias = str | int | Sequence[str | int] | None  # None: there is no such column
ColumnChoices: TypeAlias = Mapping[str, Choice]
_NUMBER = re.compile(r"\W*\w{0,3}\W*\d")
_DATE = re.compile(
    r"(?:\w{3} )?(?:\d{4}-\d\d-\d\d|\d\d?([/.])\d\d?\1\d{4}|\d\d?[ -][A-Za-z]{3,}[ -]\d{2,4}\b)"
    r"|[A-Za-z]{3} \d\d?[,/]"
)
# In brackets, these ideas make a header another column's: "Cost (per day)" is no cost.
_QUALIFIERS = {"per", "extra", "crash", "optimistic", "likely", "pessimistic", "max", "mode"}


class Column(NamedTuple):
    """A column that a model reads. Its name always matches; the lists are comma-separated.

    `synonyms` mean this column and nothing else. `fallbacks` could mean several things, so they
    are tried last, in order, on headers that nothing else has claimed. A `worded` column
    also takes a header that has the meaning of one of these, in other words.
    """

    synonyms: str = ""
    fallbacks: str = ""
    numeric: bool = False
    required: bool = True
    time: bool = False  # a length of time, which may have a unit
    worded: bool = False
    many: bool = False  # as in "Predecessor 1", "Predecessor 2"


Schema = Mapping[str, Column]


def optional_text(synonyms: str = "", fallbacks: str = "", **more: bool) -> Column:
    return Column(synonyms, fallbacks, required=False, **more)


def optional_number(synonyms: str = "", fallbacks: str = "", **more: bool) -> Column:
    return Column(synonyms, fallbacks, numeric=True, required=False, **more)


def _spellings(header: str) -> set[str]:
    if meaning(" ".join(BRACKETS.findall(header))) & _QUALIFIERS:
        return {fold(header)}
    return {fold(header), fold(without_unit(header))} - {""}


def closest_header(name: str, column: Column, headers: list[str], least: float = 0.7) -> str | None:
    """The header that looks most like a misspelling of one of a column's names."""
    names = [fold(name), *_listed(column.synonyms), *_listed(column.fallbacks)]
    likeness = {
        header: max(SequenceMatcher(None, fold(header[:200]), known).ratio() for known in names)
        for header in headers[:200]
    }
    best = max(likeness, key=likeness.__getitem__, default=None)
    return best if best is not None and likeness[best] >= least else None


@lru_cache(maxsize=512)
def _listed(names: str) -> list[str]:
    return [fold(name) for name in names.split(",") if name]


@lru_cache(maxsize=512)
def _meanings(names: str) -> list[frozenset[str]]:
    """Symbols such as "t0" match only as they are spelt."""
    return [ideas for n in names.split(",") if len(n.strip()) > 2 and (ideas := meaning(n))]


class HeaderMatcher:
    """Matches headers to a schema, after the user's own `columns=` choices."""

    def __init__(self, schema: Schema, columns: ColumnChoices | None) -> None:
        self.schema = schema
        self.chosen = _by_field(schema, columns or {})
        self._spelt = {
            fold(h) for c in self.chosen.values() for h in _each(c) if isinstance(h, str)
        }
        self._meant: set[frozenset[str]] = set()
        for name, column in schema.items():
            self._spelt.update([fold(name)], _listed(column.synonyms), _listed(column.fallbacks))
            if column.worded:
                self._meant.update(*map(_meanings, (name, column.synonyms, column.fallbacks)))

    def knows(self, header: str) -> bool:
        return bool(_spellings(header) & self._spelt) or meaning(header) in self._meant

    def score(self, row: list[Any]) -> int:
        """How many different known headers a row holds. Beside numbers, a letter is an id."""
        if len(row) < 2:
            return 0
        texts = {cell.strip() for cell in row if isinstance(cell, str) and len(cell) < 200}
        if is_wordy(row):
            return len({fold(text) for text in texts if self.knows(text)})
        return len({fold(text) for text in texts if len(text) > 1} & self._spelt)

    def match(
        self,
        headers: list[str],
        origin: str,
        cells: Callable[..., list[str]],
        found: dict[str, list[int]],
    ) -> None:
        """Put the positions of each role in `found`. `cells` gives what is under a header."""
        headers = [header[:200] for header in headers]
        named = [header for header in headers if header]
        if not self.chosen and any(
            (width := len(named) // parts) > 2 and named == named[:width] * parts
            for parts in (2, 3)
        ):
            raise InputError(
                f"{origin} continues to the right, under the same headers. Move those rows "
                "below the others."
            )
        for name, choice in self.chosen.items():
            if places := [_chosen_position(name, one, headers, origin) for one in _each(choice)]:
                found[name] = places
        free = set(range(len(headers))).difference(*found.values())
        spelt: dict[Any, list[int]] = {}
        for place, header in enumerate(headers):
            for key in (*_spellings(header), meaning(header), ("bare", fold(without_unit(header)))):
                spelt.setdefault(key, []).append(place)

        def claim(name: str, accepted: Iterable[Any], *, sure: bool = False) -> None:
            hits = sorted({place for key in accepted for place in spelt.get(key, ())} & free)
            if name in found or name in self.chosen or not hits:
                return
            column = self.schema[name]
            if column.numeric:
                hits = [p for p in hits if not is_prose(cells(p, 200))] or (hits if sure else [])
            if not column.many and any(cells(other) != cells(hits[0]) for other in hits[1:]):
                listed = " and ".join(f"{headers[i]!r} (column {i + 1})" for i in hits)
                raise InputError(
                    f"{origin}: {listed} could each be {name!r}. Choose one by its number, "
                    f"as in columns={self.chosen | {name: hits[0] + 1}}."
                )
            if hits:
                found[name] = hits if column.many else hits[:1]
                free.difference_update(hits)

        columns = self.schema.items()
        worded = [(name, column) for name, column in columns if column.worded]
        for name in self.schema:
            claim(name, [fold(name)], sure=True)
        for name, column in columns:
            claim(name, _listed(column.synonyms), sure=True)
        for name, column in worded:
            claim(name, _meanings(f"{name},{column.synonyms}"))
        fallbacks = [(name, word) for name, column in columns for word in _listed(column.fallbacks)]
        meant = [(name, ideas) for name, column in worded for ideas in _meanings(column.fallbacks)]
        for name, key in sorted([*fallbacks, *meant], key=lambda pair: _is_letter(pair[1])):
            claim(name, [key])
        for name, column in columns:
            if not column.worded:
                claim(name, [("bare", word) for word in _listed(f"{name},{column.synonyms}")])
        for name in [name for name in found if self.schema[name].many]:
            stem = meaning(headers[found[name][0]]) | {"nth"}
            if len(_each(self.chosen.get(name))) < 2 and not headers[0].startswith("column "):
                found[name] = sorted({*found[name], *free.intersection(spelt.get(stem, ()))})


def _is_letter(key: object) -> bool:
    return isinstance(key, str) and len(key) == 1


def _each(choice: Choice) -> Sequence[str | int]:
    return [] if choice is None else choice if isinstance(choice, list | tuple) else [choice]  # type: ignore[list-item]


def is_wordy(row: list[Any]) -> bool:
    """Whether no cell of a row is a number or a time."""
    for cell in row:
        if not isinstance(cell, str):
            if cell is not None:
                return False
        elif re.search(r"\d", cell) and (
            not re.search(r"[^\W\d]", cell) or time_parts(cell.strip())
        ):
            return False
    return True


def is_prose(cells: list[str]) -> bool:
    """Whether a column has words or dates, and nothing like a number."""
    worded = any(re.search(r"\w", cell) for cell in cells)
    return worded and not any(_NUMBER.match(cell) and not _DATE.match(cell) for cell in cells)


def _by_field(schema: Schema, columns: ColumnChoices) -> dict[str, Choice]:
    """Accept {our name: their header}, and the other way round as `DataFrame.rename` has it."""
    chosen: dict[str, Choice] = {}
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
            place
            for place, header in enumerate(headers)
            if fold(str(choice)) in (fold(header), fold(without_unit(header)))
        ]
    if len(hits) != 1:
        listed = ", ".join(f"{place}: {header!r}" for place, header in enumerate(headers, 1))
        raise InputError(
            f"{origin}: columns={{{name!r}: {choice!r}}} matches {len(hits) or 'no'} columns. "
            f"Give a header or its number ({listed})."
        )
    return hits[0]
