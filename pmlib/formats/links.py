"""Read and write predecessor lists such as ``A, B``, ``Book venue; 12SS+2`` or ``DF``."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache

from pmlib.errors import InputError, nearest
from pmlib.formats.draft import Link
from pmlib.tabular.numbers import is_ambiguous, parse_number
from pmlib.tabular.table import NOTHING

Reference = tuple[str, str, float]  # id, kind, lag
LagReader = Callable[[str], float | None]  # from the text after the sign to its size

# Spanish, German, French, Italian, Portuguese, Russian and Polish planners use their own initials.
_KINDS = {
    ends[first] + ends[second]: "FS"[first] + "FS"[second]
    for ends in ("FS", "FC", "EA", "FD", "FI", "TI", "ОН", "КН", "ZR")
    for first in (0, 1)
    for second in (0, 1)
}
_SPELT_OUT = r"(?:finish|start|end)[ _-]*(?:to)?[ _-]*(?:finish|start|end)"
_KIND = re.compile(rf"(?=({_SPELT_OUT}|{'|'.join(_KINDS)}))", re.IGNORECASE)
_LAG = re.compile(r"[\s:=>]*(?:(?:with )?lag)?[\s:=]*([+\-−–]?)\s*(.*)", re.IGNORECASE | re.DOTALL)
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^(\[]*)[)\]]")
_LAGGED = re.compile(r"(.+?)\s*(?:\+|\blag\b|(?<= )(?=[-−]\d))\s*([^+]+)", re.IGNORECASE)
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
_EXACT = re.compile(rf"{_QUOTED.pattern}(?: (FS|SS|FF|SF)([+-][\d.]+(?:e[+-]\d+)?)?)?(?:; |\Z)")
_CODED = re.compile(r"\(?(\w{1,4})(?:[.):]| [-–]|(?<=^[A-Z])) +\D.*|.+ \((\w{1,4})\)")
_SAFE = re.compile(r"\w+(?:\.\w+)*")
_SEPARATOR = re.compile(r"[,;\n]")
_LONGEST_REFERENCE = 1000  # the patterns above backtrack


class UnknownName(Exception):
    """A piece of a list that is no activity."""


class LinkReader:
    """Resolves lists against one table's ids and names."""

    def __init__(
        self,
        ids: Sequence[str],
        names: Sequence[str],
        read_lag: LagReader,
        is_decimal_comma: Callable[[str, bool], bool] = lambda text, could_be_id: not could_be_id,
    ) -> None:
        """`is_decimal_comma` decides on ``3FS+1,5``, given that text and whether 5 is an id."""
        self._ids = set(ids)
        self._read_lag, self._is_decimal_comma = read_lag, is_decimal_comma
        self._labels = list(dict.fromkeys([*ids, *names]))
        self._single_letters = all(len(id_) == 1 and id_.isalpha() for id_ in ids)
        self._names = dict(zip(ids, names, strict=True))
        divided = [_SEPARATOR.split(label) for label in filter(_SEPARATOR.search, self._labels)]
        self._most_pieces = 2 + min(max(map(len, divided), default=0), 20)
        self._label_starts = {_loose(pieces[0]) for pieces in divided}

    @cached_property
    def _indexes(self) -> list[dict[str, list[str]]]:
        """An id outranks a name, and exact spelling outranks any other."""
        indexes: list[dict[str, list[str]]] = [{}, {}, {}]
        for id_, name in self._names.items():
            for index, key in zip(indexes, (name, _loose(id_), _loose(name)), strict=True):
                index.setdefault(key, []).append(id_)
        return indexes

    @cached_property
    def _nicknames(self) -> dict[str, list[str]]:
        """The last resort: A for "A. Dig" or "Dig (A)", 7 for 007, and pandas's 7.0 for 7."""
        nicknames: dict[str, list[str]] = {}
        dotted = any("." in id_ and id_[0].isdigit() for id_ in self._ids)
        for id_ in self._names:
            forms = {id_.lstrip("0"), *[f"{id_}.0"] * (not dotted)} if id_.isdecimal() else set()
            if id_.endswith(".0"):
                forms.add(id_[:-2])
            if coded := _CODED.fullmatch(id_):
                forms.add(_loose(coded[1] or coded[2]))
            for form in forms - {""}:
                nicknames.setdefault(form, []).append(id_)
        return nicknames

    def read(self, text: str, *, suggest: bool = True) -> list[Reference]:
        """The links that one cell lists. Raises InputError without the cell's address."""
        if text[:1] == '"' and (exact := self._read_exact(text)):
            return exact
        if text in self._ids:
            return [(text, "FS", 0.0)]
        if not text:
            return []
        lower = text.casefold()
        if lower in NOTHING or text == "0" or not text.strip("-–—_. "):
            if found := self.find(text):
                raise InputError(
                    f"{text!r} could mean no activity or the activity {found!r}. "
                    "Leave the cell empty, or give the id exactly."
                )
            return []
        if lower in ("start", "begin", "inicio") and not self.find(text):
            return []  # the event with which textbooks open a project
        pieces = list(map(str.strip, _SEPARATOR.split(text)))
        may_join = self._label_starts and not self._label_starts.isdisjoint(map(_loose, pieces))
        if not may_join and self._ids.issuperset(pieces):
            return [(piece, "FS", 0.0) for piece in pieces]
        if not may_join and "," not in text and '"' not in text:  # nothing can join two pieces
            references = [self._reference(piece, []) for piece in pieces]
            if all(references):
                return [reference for reference in references if reference]
        quoted: list[str] = []

        def hold(match: re.Match[str]) -> str:
            quoted.append(match[1].replace('""', '"'))
            return f"\x00{len(quoted) - 1}\x00"

        try:
            if '"' in text and (whole := self.find(text)):
                return [(whole, "FS", 0.0)]
            return self._read_list(_QUOTED.sub(hold, text), quoted)
        except UnknownName as unknown:
            name = _restored(str(unknown), quoted)
            hint = nearest(name, self._labels) if suggest else ""
            raise InputError(f"the predecessor {name[:80]!r} is not in the table.{hint}") from None

    def _read_exact(self, text: str) -> list[Reference]:
        """A list with every id in quotes, which can mean one thing only."""
        references, place = [], 0
        while place < len(text):
            match = _EXACT.match(text, place)
            if not match or (id_ := match[1].replace('""', '"')) not in self._ids:
                return []
            lag = plain_lag(match[3] or "0")
            if lag is None:
                return []
            references.append((id_, match[2] or "FS", lag))
            place = match.end()
        return references

    def _read_list(self, text: str, quoted: list[str]) -> list[Reference]:
        parts = re.split(r"([,;\n])", text)
        if parts[0][:1] + parts[-1][-1:] in ("[]", "()") and not self.find(text):
            parts = re.split(r"([,;\n])", text[1:-1].replace("'", ""))
        references: list[Reference] = []
        first = 0
        by_semicolon = ";" in parts
        while first < len(parts):
            piece = parts[first].strip()
            # A name or a lag may itself hold a comma, so try the longest run of pieces first.
            for last in range(min(len(parts), first + 2 * self._most_pieces - 1), first, -2):
                run = "".join(parts[first:last]).strip()
                reference = self._reference(run, quoted)
                if reference and (by_semicolon or not self._joins_two_links(run, quoted)):
                    references.append(reference)
                    first = last + 1
                    break
            else:
                references += self._run_together(piece, quoted) if piece else []
                first += 2
        return references

    def _joins_two_links(self, run: str, quoted: list[str]) -> bool:
        """Whether a `run` that reads as one link, such as ``3FS+1,5``, is meant as two."""
        head, comma, tail = run.rpartition(",")
        if not comma or self.find(_restored(run, quoted)):
            return False
        if self._reference(head, quoted) is None:
            return False
        if not tail.isdecimal():
            return tail in self._ids  # such as 5D, which is also a time
        return not self._is_decimal_comma(_restored(run, quoted), tail in self._ids)

    def _reference(self, text: str, quoted: list[str]) -> Reference | None:
        if found := self.find(_restored(text, quoted)):
            return found, "FS", 0.0
        if len(text) > _LONGEST_REFERENCE:
            return None
        for id_, kind, lag_text in self._readings(text, quoted):
            sign, size = _LAG.fullmatch(lag_text).groups()  # type: ignore[union-attr]
            if not sign and lag_text.strip() in self._ids and lag_text[0] == " ":
                continue  # "1FS 2" is a list
            if size.partition(" ")[2] in self._ids and size.partition(" ")[0][-1:].isdigit():
                raise InputError(
                    f"{text!r} could end in a unit or in another activity. Put a comma before "
                    "the activity, or spell the unit out."
                )
            lag = self._read_lag(size) if sign or size else 0.0
            if lag is not None:
                return id_, kind, -lag if sign not in "+" else lag
        return None

    def _readings(self, text: str, quoted: list[str]) -> Iterator[tuple[str, str, str]]:
        """Each way to cut ``A SS+2``, ``A (SS, 2)``, ``A: SS 2`` or ``A+2`` in three."""
        if bracketed := _BRACKETED.fullmatch(text):
            text = f"{bracketed[1]} {re.sub('(?<=[A-Za-z]),', ':', bracketed[2])}"
        for match in _KIND.finditer(text, 1):
            head, word, rest = text[: match.start()], match[1], text[match.end(1) :]
            kind = link_kind(word)
            foreign = len(word) == 2 and word.upper() != kind
            if foreign and (word in self._ids or (head[-1].isalpha() and rest[:1] in ("", ","))):
                continue  # more likely a list of ids
            labels = (_restored(label, quoted) for label in (head.strip(), head.rstrip(" :-")))
            if kind and (found := next(filter(None, map(self.find, labels)), None)):
                yield found, kind, rest
        lagged = _LAGGED.fullmatch(text)
        if lagged and (found := self.find(_restored(lagged[1], quoted))):
            yield found, "FS", ":" + lagged[2]

    def _run_together(self, text: str, quoted: list[str]) -> list[Reference]:
        """Lists without commas: ``A B``, ``A-B``, ``A & B``, and ``AB`` if ids are letters."""
        joined = re.split(r"[-–/&+|、，；]|\b(?:and|y|et|und|e|dan)\b", text.removeprefix("and "))
        splits = [
            text.split(),
            [piece.strip() for piece in joined],
            re.split(r"\s*(?:&|\band )\s*", text),
        ]
        if self._single_letters:
            splits.append(list(text))
        culprit = text
        for pieces in splits:
            references = [self._reference(piece, quoted) for piece in pieces]
            if all(references):
                return [reference for reference in references if reference]
            if any(references) and culprit == text:
                culprit = pieces[references.index(None)] or text
        match = re.fullmatch(r"(.+?)[\s:(-]*(?:FS|SS|FF|SF)\s*[-+−=].+", text[:_LONGEST_REFERENCE])
        if match and self.find(_restored(match[1], quoted)):
            raise InputError(
                f"cannot read the lag in {_restored(text, quoted)[:80]!r}. "
                "Give it as a number, in the unit of the durations."
            )
        raise UnknownName(match[1] if match else culprit)

    def find(self, label: str) -> str | None:
        if label in self._ids:
            return label
        loose = _loose(label)
        for index, key in zip(
            (*self._indexes, self._nicknames), (label, loose, loose, loose), strict=True
        ):
            if ids := index.get(key):
                if len(ids) > 1:
                    raise InputError(
                        f"{label!r} could be any of the activities {', '.join(ids[:5])}. Use an id."
                    )
                return ids[0]
        return None


@lru_cache(maxsize=256)
def link_kind(text: str) -> str | None:
    """The kind of link that ``ss``, ``PR_SS``, ``CC`` or ``Start-to-Start (SS)`` names."""
    if re.fullmatch(rf"{_SPELT_OUT}(?: *\(..\))?", text, re.IGNORECASE):
        ends = re.findall("finish|start|end", text.casefold())
        return "".join("S" if end == "start" else "F" for end in ends)
    return _KINDS.get(text.upper().removeprefix("PR_").replace("-", ""))


def plain_lag(text: str) -> float | None:
    """A lag that is a bare number."""
    if "," in text and is_ambiguous(text):
        return None
    return parse_number(text.replace(",", "."), ".")


def write_links(links: Sequence[Link], *, quote: bool = False) -> str:
    """A predecessor list. With `quote`, no other activity's id or name can be taken for it."""
    written = []
    for predecessor, _, kind, lag in links:
        text = predecessor
        if quote or not _SAFE.fullmatch(text):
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
