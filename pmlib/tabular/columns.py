"""The role of each column of a table, and which of them have been used."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TypeAlias

import pandas as pd

from pmlib.errors import InputError
from pmlib.tabular.headers import Column, HeaderMatcher, closest_header, is_prose
from pmlib.tabular.words import fold, meaning, unit_of, without_unit

Key: TypeAlias = str | int  # a role from the schema, or a position


class Columns(ABC):
    """The half of a table that knows no rows."""

    header_row: int | None

    def __init__(self, origin: str, headers: list[str], matcher: HeaderMatcher) -> None:
        self.origin, self.headers = origin, headers
        self.schema, self.chosen = matcher.schema, matcher.chosen
        self.units: dict[int, str] = {}
        self._places: dict[str, list[int]] = {}
        self._used: set[int] = set()

    @abstractmethod
    def shown(self, key: Key, most: int | None = None) -> list[str]: ...

    def _match(self, matcher: HeaderMatcher) -> None:
        matcher.match(self.headers, self.origin, self.shown, self._places)
        self.require(*(name for name, column in self.schema.items() if column.required))

    def has(self, *names: str) -> bool:
        return all(name in self._places for name in names)

    def waives(self, name: str) -> bool:
        """Whether the user said, with ``columns={name: None}``, that there is no such column."""
        return self.chosen.get(name, "") is None

    def lacks(self, name: str) -> bool:
        """Whether a role is open: no column has it, and the user has said nothing of it."""
        return name in self.schema and not self.has(name) and name not in self.chosen

    def place(self, key: Key) -> int:
        if isinstance(key, int):
            return key
        self.require(key)
        return self._places[key][0]

    def places(self, name: str) -> list[int]:
        """Every column of a role that may have several."""
        return self._places.get(name, [])

    def header(self, key: Key) -> str:
        return self.headers[self.place(key)] or f"column {self.place(key) + 1}"

    def time_columns(self) -> list[Key]:
        return [name for name, column in self.schema.items() if column.time and self.has(name)]

    def use(self, key: Key) -> int:
        self._used.add(place := self.place(key))
        return place

    def assign(self, name: str, *places: int) -> None:
        """Give a role to these columns, which lose their own. With none, take the role away."""
        for other, held in list(self._places.items()):
            held[:] = [place for place in held if place not in places and other != name]
            if not held:
                del self._places[other]
        if places:
            self._places[name] = list(places)

    def spare(self) -> list[int]:
        """The columns without a role."""
        taken = {place for places in self._places.values() for place in places}
        return [place for place in range(len(self.headers)) if place not in taken]

    def unused(self) -> list[int]:
        return [place for place in range(len(self.headers)) if place not in self._used]

    def others(self, pattern: str) -> dict[str, int]:
        """Columns without a role whose header matches `pattern`, by its last group."""
        found: dict[str, int] = {}
        for place in self.spare():
            if match := re.fullmatch(pattern, self.headers[place], re.IGNORECASE | re.DOTALL):
                label = match[match.re.groups]
                if match.re.groups and label in found:
                    raise InputError(f"{self.origin} has two columns {match[0]!r}. Remove one.")
                found[label] = place
        return found

    def find(self, pattern: str) -> int | None:
        """The first column whose header, without case, spacing and unit, matches `pattern`."""
        folded = (fold(without_unit(header)) for header in self.headers)
        return next((i for i, header in enumerate(folded) if re.fullmatch(pattern, header)), None)

    def require(self, *names: str, alternative: str = "") -> None:
        """Refuse the table unless it has these columns. `alternative` says what else would do."""
        if not self.has(*names):
            raise self.refusal({n: None for n in names if not self.has(n)}, alternative)

    def refusal(self, missing: dict[str, int | None], alternative: str = "") -> InputError:
        """The error for `missing` roles. It proposes the columns given, or the likeliest ones."""
        spare = [place for place in self.spare() if place not in missing.values()]
        spare = [place for place in spare if any(self.shown(place, 200))]
        for name in [name for name, place in missing.items() if place is None]:
            column = self.schema.get(name, Column())
            fitting = [p for p in spare if not column.numeric or not is_prose(self.shown(p, 200))]
            close = closest_header(name, column, [self.headers[place] for place in fitting])
            fitting.sort(
                key=lambda p: (
                    column.numeric and "id" in meaning(self.headers[p]),
                    self.headers[p] != close,
                    -len(meaning(name) & meaning(self.headers[p])),
                )
            )
            if fitting:
                spare.remove(fitting[0])
                missing[name] = fitting[0]
        found = {name: place for name, place in missing.items() if place is not None}
        absent = " and ".join(repr(name) for name in missing if name not in found)
        advice = f" Add a column {absent}." * bool(absent)
        if found:
            advice += f" If this is what the columns hold, pass {self.choice(**found)}."
        return InputError(self.lacking(missing, alternative) + advice)

    def lacking(self, names: Iterable[str], alternative: str = "") -> str:
        if self.header_row is None:
            return f"{self.origin} has no header row."
        return (
            f"{self.origin} has no {' or '.join(map(repr, names))} column"
            f"{alternative and f' ({alternative})'}. "
            f"Its headers are {', '.join(repr(h[:40]) for h in self.headers[:30] if h)}."
        )

    def choice(self, **places: int | None) -> str:
        """The ``columns=`` argument that gives these roles, with the user's earlier choices."""

        def label(place: int | None) -> str | int | None:
            if place is None:
                return None
            header = self.headers[place]
            plain = header not in ("", f"column {place + 1}") and self.headers.count(header) == 1
            return header if plain else place + 1

        kept = {k: v for k, v in self.chosen.items() if not {*self.places(k)} & {*places.values()}}
        return f"columns={kept | {name: label(place) for name, place in places.items()}}"

    def _frame(self, refused: bool) -> pd.DataFrame:
        roles = {place: name for name, places in self._places.items() for place in places}
        rows = [
            (header, roles.get(place, header), self.units.get(place) or unit_of(header))
            if place in self._used or (refused and place in roles)
            else (header, "", "")
            for place, header in enumerate(self.headers)
        ]
        numbers = pd.RangeIndex(1, len(rows) + 1, name="column")
        return pd.DataFrame(rows, numbers, ["header", "role", "unit"])
