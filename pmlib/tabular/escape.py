"""Keep text as it is on its way through a spreadsheet and back."""

import re
import unicodedata

# A spreadsheet runs a CSV cell that starts like a formula, unless an apostrophe leads.
_FORMULA = re.compile(r"'*[=+\-@]")


def tidy(text: str) -> str:
    """Text without the invisible differences that typing and pasting bring."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
        text = text.replace("\xa0", " ")
    return text.strip()


def escape(text: str, *, formulas: bool) -> str:
    """Text as a cell must hold it. With `formulas`, the cell cannot be marked as text."""
    text = re.sub("\r\n?", "\n", text)
    if _is_fragile(text):
        return f"'{text}'"
    return f"'{text}" if _FORMULA.match(text) and (formulas or text[0] == "'") else text


def unescape(cell: str) -> str:
    """The text that a cell stands for: tidied, unless `escape` put it between apostrophes."""
    cell = cell.strip()
    if cell[:1] != "'":
        return cell if cell.isascii() else tidy(cell)
    if cell[-1] == "'" and _is_fragile(cell[1:-1]):
        return cell[1:-1]
    return tidy(cell[1:] if _FORMULA.match(cell) else cell)


def _is_fragile(text: str) -> bool:
    """Whether tidying would change the text, or what it has between apostrophes."""
    core = text.strip("'")
    return tidy(core) != core
