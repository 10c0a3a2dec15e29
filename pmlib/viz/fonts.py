"""Fall back on an installed font for letters that matplotlib's own lacks, such as Chinese."""

import unicodedata
import warnings
from contextlib import suppress
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

from pmlib.errors import PmlibWarning

_scripts_without_font: set[str] = set()


def find_fonts_for(text: str) -> None:
    """Make every letter of `text` drawable, or say once how to."""
    for letter in sorted(set(filter(str.isprintable, text))):
        families = matplotlib.rcParams["font.family"]
        in_use = (
            font_manager.findfont(font_manager.FontProperties(family=[name])) for name in families
        )
        if letter.isascii() or any(_has(file, letter) for file in in_use):
            continue
        script = unicodedata.name(letter, "").partition(" ")[0]
        if script not in _scripts_without_font and (family := _family_with(letter)):
            if family not in families:
                matplotlib.rcParams["font.family"] = [*families, family]
            continue
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from")  # one for each letter
        if not _scripts_without_font:
            warnings.warn(
                f"No installed font has the letter {letter!r}, so figures show boxes for it. "
                "Install one that does, such as Noto Sans CJK for Chinese, Japanese and Korean "
                "(on Debian, fonts-noto-cjk), and restart Python.",
                PmlibWarning,
                stacklevel=3,
            )
        _scripts_without_font.add(script)


def share_fonts(figure: Any) -> None:
    """Give the fonts that were found to texts that were made before, such as tick labels."""
    families = matplotlib.rcParams["font.family"]
    for text in figure.findobj(Text) if families[1:] else ():
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


class FontSharer(Artist):
    """Calls `share_fonts` first thing when a caller's own figure is drawn."""

    zorder = -1000

    def draw(self, renderer: Any) -> None:
        share_fonts(self.figure)


def _family_with(letter: str) -> str | None:
    # Asked afresh: matplotlib's own list lacks whatever was installed after its first use.
    files = [file for file in font_manager.findSystemFonts() if "LastResort" not in file]
    for file in sorted(files, key=lambda name: ("Sans" not in name, "Regular" not in name, name)):
        with suppress(RuntimeError, OSError):  # a bitmap font, or a damaged one
            if _has(file, letter):
                font_manager.fontManager.addfont(file)
                return font_manager.get_font(file).family_name
    return None


def _has(file: str, letter: str) -> bool:
    return bool(font_manager.get_font(file).get_char_index(ord(letter)))
