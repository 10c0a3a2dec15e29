"""Numbers and durations as people write them."""

import re
from collections.abc import Iterable

from pmlib.tabular.words import TIME_UNITS, fold

_CURRENCY = re.compile(
    r"(?:US|AU?|CA?|NZ|HK|R|S)?\$|[€£¥₹₩₽₺₪₫฿￥]|Rp\.?|Rs\.?|kr\.?|zł|Kč"
    r"|RM|₱|₦|руб\.?|元|円|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD"
)
_TO_ASCII = str.maketrans("−－０１２３４５６７８９．，", "--0123456789.,")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# By decimal mark. Groups of two are the Indian style, as in 12,34,567.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
AMBIGUOUS = (
    "could hold a decimal mark or a thousands separator. "
    "Say which mark the file uses with decimal='.' or decimal=','."
)

_TIME_PART = r"([-−]?(?:\d(?:[\d.,]*\d)?\.?|[.,]\d+)) *([^\W\d_]+)\.? *"


def time_parts(text: str) -> list[tuple[str, str]]:
    """The amounts and unit words in ``2d 5h`` or ``3 edays?``; nothing if it is no such time.

    In MS Project, a leading "e" marks elapsed time and a question mark an estimate.
    """
    text = re.sub(r"(?:working|business|work) ?(?=d)", "", text.casefold()).rstrip("? ")
    if len(text) > 60 or not re.fullmatch(f"(?:{_TIME_PART})+", text):
        return []
    parts = [(amount, fold(word)) for amount, word in re.findall(_TIME_PART, text)]
    return parts if all(word.removeprefix("e") in TIME_UNITS for _, word in parts) else []


def bare(text: str) -> str:
    """A number's text without its currency sign and the spaces that group its digits."""
    text = _CURRENCY.sub("", text.translate(_TO_ASCII), count=1).strip()
    text = re.sub(r"^([+-])\s+", r"\1", text)
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text


def parse_number(text: str, decimal: str) -> float | None:
    """The value of a bare number whose decimal mark is `decimal`, or None if it is not one."""
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    if decimal == ",":
        text = "" if "." in text else text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def parse_either(text: str, marks: str) -> float | None:
    """The value under the first of these decimal marks that gives one."""
    return next((v for mark in marks if (v := parse_number(text, mark)) is not None), None)


def is_ambiguous(text: str) -> bool:
    """True for a bare number such as 1,234, which has a value under either decimal mark."""
    return _AMBIGUOUS.fullmatch(text) is not None


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that some of these bare numbers prove and none contradicts."""
    marks = set()
    for text in texts:
        possible = [mark for mark in ".," if parse_number(text, mark) is not None]
        if len(possible) == 1:
            marks.add(possible[0])
    return marks.pop() if len(marks) == 1 else None


def mark_from_layout(texts: list[str]) -> str | None:
    """The decimal mark that the look of one column of bare numbers implies.

    Beside plain whole numbers, 1,500 has a thousands separator: a format that pads to three
    decimals would have padded those too.
    """
    padded = {text[-4] for text in texts if is_ambiguous(text) and text.endswith("0")}
    whole = [text for text in texts if text.isdigit()]
    if len(padded) == 1 and whole and all(len(text) <= 3 for text in whole):
        return "." if padded == {","} else ","
    return None
