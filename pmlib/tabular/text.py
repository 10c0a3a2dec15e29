"""Read a file's bytes and decode them."""

import codecs
import re
import warnings
from itertools import islice
from pathlib import Path

from pmlib.errors import InputError, PmlibWarning
from pmlib.tabular.limits import LIMITS, check_limit

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
# The accented letters of each language that a Latin code page serves, the commonest page first.
_ALPHABETS = {
    "cp1252": "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúüºª áàâãçéêíóôõúºª àèéìíòóù åäöæøé",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž",
    "cp1254": "âçğıîöşûüi̇",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook with the wrong ending",
    b"\xd0\xcf\x11\xe0": "an .xls, .mpp or password-protected Office file",
    b"%PDF": "a PDF file",
}


def read_bytes(path: Path) -> bytes:
    try:
        check_limit(path.name, "bytes", path.stat().st_size)
        with path.open("rb") as stream:
            raw = stream.read(LIMITS["bytes"] + 1)  # a pipe states no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    check_limit(path.name, "bytes", len(raw))
    return raw


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, with a warning if its letters depend on a code page that was guessed."""
    text, guess = decode(path, encoding)
    if doubt := encoding_doubt(text, guess):
        warnings.warn(f"{path.name}: {doubt}", PmlibWarning, stacklevel=2)
    return text


def decode(path: Path, encoding: str | None, raw: bytes | None = None) -> tuple[str, str | None]:
    """Decode by what the file states, else as UTF-8, else by a code page, which is returned too."""
    raw = read_bytes(path) if raw is None else raw
    for signature, kind in _NOT_TEXT.items():
        if raw.startswith(signature):
            raise InputError(
                f"{path.name} is {kind}. Save it as .xlsx or CSV, or from MS Project as XML."
            )
    encoding, guess = encoding or _stated_encoding(raw), None
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path.name}: there is no encoding named {encoding!r}.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path.name} is not {encoding}. Pass another encoding=.") from None
        text, guess = _decode_code_page(raw, path.name)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path.name} is not a text file. Save it as .xlsx or CSV.")
    return text, guess


def encoding_doubt(text: str, guess: str | None) -> str:
    """A sentence that shows a word of `text` which a wrong `guess` would have spoilt."""
    word = guess and re.search(r"\w{0,20}[^\W\x00-\x7f]\w{0,20}", text)
    if not word:
        return ""
    other = "cp1250" if guess == "cp1252" else "cp1252"
    return (
        f"The file does not state its encoding and was read as {guess}. "
        f"If {word[0]!r} looks wrong, pass another, as in encoding={other!r}."
    )


def _stated_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of every ASCII character.
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > min(len(raw), 2000) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(raw[:200])
    return declared[1].decode() if declared else None


def _decode_code_page(raw: bytes, name: str) -> tuple[str, str]:
    lines = (line[:1000] for line in raw.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 500))
    letters = [char for char in sample.decode("utf-8", "replace") if not char.isascii()]
    if 4 * letters.count("\ufffd") <= len(letters) and all(
        c < "\u0180" for c in letters if c != "\ufffd"
    ):
        raise InputError(f"{name} mixes UTF-8 with another encoding. Save it again as UTF-8.")
    # Statistical detection is unreliable on a few accents, so it gets only the other scripts,
    # which show as runs of high bytes.
    candidates = []
    if not re.search(rb"[\x80-\xff]{5}|[\x81-\x83].[\x81-\x83]", sample):
        candidates += [page for page in _ALPHABETS if _spells_one_language(sample, page)]
        if not re.search(rb"[\xc0-\xff]{3}", sample):
            candidates.append("cp1252")
    if not candidates:
        from charset_normalizer import from_bytes

        candidates += [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    for encoding in [*candidates, "cp1252", "cp1250"]:
        try:
            return raw.decode(encoding), encoding
        except UnicodeError:
            continue
    raise InputError(f"{name} is in no encoding that we know. Pass encoding=, or save it as UTF-8.")


def _spells_one_language(sample: bytes, page: str) -> bool:
    text = sample.decode(page, "replace").lower()
    # A sign inside a word, as in "³" for a Polish "ł", counts as a letter that fits no language.
    inside = re.findall(r"(?<=[a-z])[^\x00-\x7f\s’´–—·](?=[a-z])", text)
    letters = {char for char in set(text) if char.isalpha() and not char.isascii()}
    return any(letters.union(inside) <= set(known) for known in _ALPHABETS[page].split())
