"""Which planner's file is which, and how its text is got at."""

from pathlib import Path

from pmlib.errors import InputError
from pmlib.formats.draft import Draft
from pmlib.formats.notes import Notes
from pmlib.formats.planners.mpxj import ConversionError, convert
from pmlib.formats.planners.msproject import read_msproject
from pmlib.formats.planners.primavera import read_primavera
from pmlib.formats.planners.xer import used_bytes
from pmlib.tabular.text import decode, encoding_doubt, read_bytes

PLANNER_SUFFIXES = (".xml", ".xer", ".mpp", ".mpt")


def read_plan(
    path: Path, notes: Notes, sheet: str | None, encoding: str | None, hours_per_day: float | None
) -> Draft:
    """The project in a file of MS Project or Primavera. `sheet` chooses among Primavera's."""
    raw, suffix = read_bytes(path), path.suffix.lower()
    is_mpp, text, guess = suffix in (".mpp", ".mpt"), "", None
    if not is_mpp:
        text, guess = decode(path, encoding, used_bytes(raw))
    is_p6_xml = suffix == ".xml" and "APIBusinessObjects" in text[:2000]
    if sheet is not None and not (is_p6_xml or suffix == ".xer"):
        raise InputError(f"sheet= does not apply to {path.name}. Leave it out.")
    if is_p6_xml and "<!DOCTYPE" in text:
        raise InputError(f"{path.name} has a DOCTYPE, which P6 never writes. Export it again.")
    if is_mpp or is_p6_xml:
        try:
            text = convert(raw, is_mpp)
        except ConversionError as error:
            instead = "save it from MS Project as XML" if is_mpp else "export XER from Primavera"
            raise InputError(f"{path.name} {error}; or {instead}, which opens as it is.") from None
    if is_p6_xml or suffix == ".xer":
        draft = read_primavera(text, notes, sheet, hours_per_day)
    else:
        draft = read_msproject(text, notes, hours_per_day, converted=is_mpp)
    notes.remark(encoding_doubt(" ".join([*draft.outline.ids, *draft.fields["names"]]), guess))
    return draft
