"""Read and write predecessor lists such as ``A, B``, ``Book venue; 12SS+2`` or ``DF``."""

import re
from collections.abc import Callable, Sequence

from pmlib.errors import InputError, nearest
from pmlib.io.table import NOTHING
from pmlib.network.project import Link

Reference = tuple[str, str, float]  # id, kind, lag
LagReader = Callable[[str, str], float | None]  # (text after the sign, predecessor) → its size

_KIND = r"(?i:(FS|SS|FF|SF))"
_TYPED = re.compile(rf"(.+?)\s*{_KIND}\s*(?:([+\-−])\s*(.+))?")
_LAGGED = re.compile(r"(.+?)()\s*(\+)\s*([^+]+)")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_SAFE = re.compile(r"\w+(?:\.\w+)*")


class UnknownName(Exception):
    """A piece of a list that is no activity."""


class LinkReader:
    """Resolves lists against one table's ids and names."""

    def __init__(self, ids: Sequence[str], names: Sequence[str], read_lag: LagReader) -> None:
        self._ids = set(ids)
        self._read_lag = read_lag
        self._labels = list(dict.fromkeys([*ids, *names]))
        self._single_letters = all(len(id_) == 1 and id_.isalpha() for id_ in ids)
        # An id outranks a name, and exact spelling outranks any other.
        self._indexes: list[dict[str, list[str]]] = [{}, {}, {}]
        for id_, name in dict(zip(ids, names, strict=True)).items():
            for index, key in zip(self._indexes, (name, _loose(id_), _loose(name)), strict=True):
                index.setdefault(key, []).append(id_)
        self._most_pieces = 2 + max(len(re.findall("[,;]", label)) for label in self._labels)

    def read(self, text: str) -> list[Reference]:
        """The links that one cell lists. Raises InputError without the cell's address."""
        if text in self._ids:
            return [(text, "FS", 0.0)]
        if text.casefold() in NOTHING or (text == "0" and not self._find(text)):
            return []
        quoted: list[str] = []

        def hold(match: re.Match[str]) -> str:
            quoted.append(match[1].replace('""', '"'))
            return f"\x00{len(quoted) - 1}\x00"

        try:
            if '"' in text and (whole := self._find(text)):
                return [(whole, "FS", 0.0)]
            return self._read_list(_QUOTED.sub(hold, text), quoted)
        except UnknownName as unknown:
            name = _restored(str(unknown), quoted)
            raise InputError(
                f"the predecessor {name!r} is not in the table.{nearest(name, self._labels)}"
            ) from None

    def _read_list(self, text: str, quoted: list[str]) -> list[Reference]:
        parts = re.split(r"([,;\n])", text)
        if parts[0][:1] + parts[-1][-1:] in ("[]", "()") and not self._find(text):
            parts = re.split(r"([,;\n])", text[1:-1].replace("'", ""))
        references: list[Reference] = []
        first = 0
        while first < len(parts):
            piece = parts[first].strip()
            # A name or a lag may itself hold a comma, so try the longest run of pieces first.
            for last in range(min(len(parts), first + 2 * self._most_pieces - 1), first, -2):
                run = "".join(parts[first:last]).strip()
                if self._joins_two_links(parts, first, last):
                    continue
                if reference := self._reference(run, quoted):
                    references.append(reference)
                    first = last + 1
                    break
            else:
                references += self._run_together(piece, quoted) if piece else []
                first += 2
        return references

    def _joins_two_links(self, parts: list[str], first: int, last: int) -> bool:
        """In ``3FS+1,5`` the comma separates two links if 5 is an id, as it does in ``3,5``."""
        tail = parts[last - 1].strip()
        return last - first > 1 and tail.isdecimal() and tail in self._ids and ";" not in parts

    def _reference(self, text: str, quoted: list[str]) -> Reference | None:
        if found := self._find(_restored(text, quoted)):
            return found, "FS", 0.0
        match = _TYPED.fullmatch(text) or _LAGGED.fullmatch(text)
        if match and (found := self._find(_restored(match[1], quoted))):
            lag = self._read_lag(match[4], found) if match[3] else 0.0
            if lag is not None:
                return found, match[2].upper() or "FS", -lag if match[3] in ("-", "−") else lag
        return None

    def _run_together(self, text: str, quoted: list[str]) -> list[Reference]:
        """Lists without commas: ``A B``, ``A-B``, ``A & B``, and ``AB`` if ids are letters."""
        splits = [text.split(), re.split(r"\s*(?:[-/&+|]|\band\b)\s*", text)]
        if self._single_letters:
            splits.append(list(text))
        culprit = text
        for pieces in splits:
            references = [self._reference(piece, quoted) for piece in pieces]
            if all(references):
                return [reference for reference in references if reference]
            if any(references) and culprit == text:
                culprit = pieces[references.index(None)] or text
        raise UnknownName(culprit)

    def _find(self, label: str) -> str | None:
        if label in self._ids:
            return label
        loose = _loose(label)
        for index, key in zip(self._indexes, (label, loose, loose), strict=True):
            if ids := index.get(key):
                if len(ids) > 1:
                    raise InputError(
                        f"{label!r} could be any of the activities {', '.join(ids[:5])}. Use an id."
                    )
                return ids[0]
        return None


def write_links(links: Sequence[Link]) -> str:
    """A predecessor list that `LinkReader` reads back exactly."""
    written = []
    for predecessor, _, kind, lag in links:
        text = predecessor
        if not _SAFE.fullmatch(text):
            text = '"' + text.replace('"', '""') + '"'
        if kind != "FS" or lag:
            text += f" {kind}" + (f"{float(lag):+}".removesuffix(".0") if lag else "")
        written.append(text)
    return "; ".join(written)


def _loose(label: str) -> str:
    return " ".join(label.casefold().split())


def _restored(text: str, quoted: list[str]) -> str:
    if not quoted:
        return text
    return re.sub("\x00(\\d+)\x00", lambda match: quoted[int(match[1])], text)
