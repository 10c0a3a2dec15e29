"""The elements of MS Project's XML format, read safely and sparingly."""

import math
import re
from collections import Counter
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from pmlib.errors import InputError
from pmlib.formats.calendars import moment
from pmlib.tabular.escape import tidy
from pmlib.tabular.limits import check_limit

_USED = re.compile(
    "(Calendar|WeekDay|WorkWeek|WorkingTime|Exception|Task|Resource|Assignment)s?|Project"
    "|(From|To)(Date|Time)|((Base)?Calendar|Predecessor|Task|Resource)?UID|ID|Name|Type"
    "|(Start|Finish|Status|Constraint)Date|MinutesPerDay|ScheduleFromStart|HonorConstraints"
    "|SplitsInProgressTasks|DayType|DayWorking|(Time)?Period|DaysOfWeek|Month(Item|Position|Day)?"
    "|IsNull|Active|Manual|ExternalTask|IsSubproject|OutlineLevel|(Actual)?(Start|Finish)|Resume"
    "|(Remaining)?(Duration|Work)|DurationFormat|ConstraintType|Deadline|PercentComplete"
    "|(Leveling)?Delay|IgnoreResourceCalendar|WorkContour|PredecessorLink|Milestone|CrossProject"
    "|LinkLag|LagFormat|(Max)?Units|IsCostResource"
)
_AMOUNT = r"(?:(\d{1,12}\.?\d*){})?"
_DURATION = re.compile(
    "P(?=.*[0-9])(?:0+Y)?(?:0+M)?{}(?:T{}{}{})?".format(*(_AMOUNT.replace("{}", u) for u in "DHMS"))
)


class _Builder:
    """Builds the elements that are used, without namespaces. They are a tenth of a real file."""

    def __init__(self, origin: str) -> None:
        self._origin, self._tree = origin, TreeBuilder()
        self._open: list[str | None] = []
        self._counts: Counter[str] = Counter()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        used = not self._open or (self._open[-1] and _USED.fullmatch(name))
        self._open.append(name if used else None)
        check_limit(self._origin, "levels of nesting", len(self._open))
        what = "activities" if name == "Task" else "cells"
        self._counts[what] += 1
        check_limit(self._origin, what, self._counts[what])
        if used:
            self._tree.start(name, {})

    def data(self, text: str) -> None:
        if self._open[-1]:
            self._tree.data(text)

    def end(self, tag: str) -> None:
        if name := self._open.pop():
            self._tree.end(name)

    def close(self) -> Element:
        return self._tree.close()


def parse(text: str, origin: str) -> Element:
    check_limit(origin, "activities", text.count("<Task>"))
    parser = DefusedXMLParser(target=_Builder(origin), forbid_dtd=True)
    try:
        parser.feed(text.lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{origin} has a DOCTYPE or entities, which MS Project never writes and pmlib never "
            "expands. Export it again."
        ) from None
    except ParseError as error:
        raise InputError(f"{origin} is not well-formed XML: {error}. Export it again.") from None
    if root.tag != "Project" or root.find("Tasks") is None:
        raise InputError(f"{origin} is XML, but neither MS Project's nor Primavera's.")
    return root


def text_of(element: Element, field: str) -> str:
    return tidy(element.findtext(field) or "")


def is_set(element: Element, field: str) -> bool:
    return text_of(element, field) not in ("", "0", "false", "NA")


def number_of(element: Element, field: str, place: str, *, default: float, low: float = 0) -> float:
    text = text_of(element, field)
    try:
        number = float(text or default)
    except ValueError:
        number = math.nan
    if not low <= number < math.inf:
        raise InputError(f"{place}: {field} cannot be {text[:40]!r}. Export the file again.")
    return number


def date_of(element: Element, field: str) -> datetime | None:
    return moment(element.findtext(field))


def hours_of(element: Element, field: str, place: str, default: float | None = None) -> float:
    """A field of the type xsd:duration, whose day has 24 hours."""
    text = text_of(element, field)
    if not text and default is not None:
        return default
    match = _DURATION.fullmatch(text)
    if not match:
        raise InputError(f"{place}: the {field} {text[:40]!r} is not of the form PT8H0M0S.")
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600
