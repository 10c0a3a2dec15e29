"""Find the notebooks and data, in a checkout or in an installed wheel."""

from pathlib import Path

from pmlib.errors import InputError, nearest

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"


def example(name: str) -> Path:
    """The path of an example input that ships with pmlib, such as ``"house.csv"``."""
    path = DATA / name
    if not path.exists():
        known = [entry.relative_to(DATA).as_posix() for entry in DATA.rglob("*")]
        raise InputError(f"There is no example named {name!r}.{nearest(name, known)}")
    return path
