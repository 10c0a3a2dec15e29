"""The columns that look as if they mattered, but were not used."""

import re

from pmlib.tabular.headers import closest_header, is_prose
from pmlib.tabular.numbers import bare, time_parts
from pmlib.tabular.table import NOTHING, Table
from pmlib.tabular.words import meaning, unit_of

_LINKS = {"predecessor", "successor", "link", "lag", "lead", "parent"}
_AMOUNTS = {
    *("duration", "time", "cost", "normal", "crash", "saving", "slope", "per", "start", "level"),
    *("optimistic", "likely", "pessimistic", "min", "max", "low", "high", "mean", "extra"),
    *("budget", "rate", "penalty", "variance", "std", "sd", "sigma", "effort", "deadline", "due"),
    *("nt", "ct", "nc", "cc"),
}
_RESULTS = {"slack", "float"}  # worked out from the rest, as pmlib does too
_SHORT_DATE = re.compile(r"\d\d?([/.-])\d\d?\1\d+.*")


def unused_columns(table: Table, any_numbers: bool) -> list[str]:
    """The headers of unused columns that may hold links, lags, times or costs."""
    key = next(filter(table.has, ("id", "name")), None)
    unused, spare = table.unused(), table.spare()
    if not unused:
        return []
    ids = set(table.shown(key)) if key else set()
    used = [table.shown(p, 200) for p in range(len(table.headers)) if p not in unused]
    absent = [name for name in table.schema if table.lacks(name) and len(name) > 4]
    headers = []
    for place in unused:
        header, shown = table.headers[place], table.shown(place)
        cells = [cell for cell in shown if cell.casefold() not in NOTHING and cell != "0"][:50]
        ideas = meaning(header[:200])
        if not cells or shown[:200] in used or ideas & _RESULTS:
            continue
        numeric = not is_prose(cells) and not all(map(_SHORT_DATE.fullmatch, cells))
        by_header = (
            place not in spare
            or ideas & _AMOUNTS
            or unit_of(header)
            or (
                re.search(r"^[^\W\d_]{0,2}\d*$|[$€£¥₹]", header)
                and not re.fullmatch("(?i)[el][sf]|[tf]f|nr?o?", header)
            )
            or any(closest_header(name, table.schema[name], [header], 0.8) for name in absent)
            or any_numbers
            or _is_foreign(table)
        )
        by_cells = all(time_parts(cell) or _is_money(cell) for cell in cells)
        listing = len(cells) < len(shown) and all(_lists(cell, ids) for cell in cells)
        if (
            (ideas & _LINKS and "web" not in ideas)
            or (numeric and by_header)
            or by_cells
            or listing
        ):
            headers.append(table.header(place))
    return headers


def _is_foreign(table: Table) -> bool:
    """If even the durations had to be pointed out, no header can be trusted to say what it is."""
    return (
        table.chosen.get("duration") is not None
        and not meaning(table.header("duration")) & _AMOUNTS
    )


def _is_money(cell: str) -> bool:
    return not re.fullmatch(r"[-\d.,\s']+", cell) and bool(re.fullmatch(r"[\d.,]+", bare(cell)))


def _lists(cell: str, ids: set[str]) -> bool:
    pieces = re.split(r"\s*[,;]\s*", cell)
    return all(re.sub(r"(?<=.) ?(FS|SS|FF|SF).*", "", piece) in ids for piece in pieces)
