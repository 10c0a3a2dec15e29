"""The look of every figure: Okabe and Ito's colour-blind-safe palette on quiet axes."""

import io
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from pmlib.viz.fonts import FontSharer, find_fonts_for, share_fonts

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#222222", "#999999"
COLORS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK, GREY)
# A method has one colour in every figure. Methods share one only where they never meet.
METHOD_COLORS = {
    **dict.fromkeys(["simulation", "ldr", "grid", "milp"], BLUE),
    **dict.fromkeys(["pert", "stepwise", "benders"], ORANGE),
    **dict.fromkeys(["pwldr", "coordinated", "memetic", "benders-one-cut"], GREEN),
    **dict.fromkeys(["threshold", "ga", "milp-per-mode"], RED),
    **dict.fromkeys(["mcsim", "greedy"], PURPLE),
    **dict.fromkeys(["clairvoyant", "exact"], INK),
    "mcsim-eo": SKY,
    "mcsim-cv": "#8C510A",
    "noadapt": GREY,
}

STYLE: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#555555",
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "font.size": 10,
    "grid.color": "#E8E8E8",
    "image.cmap": "cividis",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 2,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
}


class Picture(Figure):
    """A figure that shows itself in a notebook without pyplot and its global state."""

    def _repr_png_(self) -> bytes:
        return to_png(self)

    def draw(self, renderer: Any) -> None:
        share_fonts(self)  # before the layout measures any text
        super().draw(renderer)


def use_style() -> None:
    """Make pmlib's style matplotlib's default, and show table cells as plain text."""
    import pandas as pd

    matplotlib.rcParams.update(STYLE)
    pd.set_option("display.html.use_mathjax", False)


def subplots(
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] | None = None,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `matplotlib.pyplot.subplots`. `size` is in inches."""
    size = size or (7 if columns == 1 else 10, 0.8 + 3 * rows)
    figure = Picture(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def axes_or_new(ax: Axes | None, size: tuple[float, float] | None = None) -> tuple[Figure, Axes]:
    """The caller's axes with their figure, or new ones: how every plot function begins."""
    if ax is None:
        return subplots(size=size)
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.add_artist(FontSharer())
    return figure, ax


def plain(text: object, longest: int = 40) -> str:
    """A user's text as a label: shortened, drawable, and never typeset as mathematics."""
    label = " ".join(str(text).split())
    if len(label) > longest:
        label = label[: longest - 1] + "…"
    find_fonts_for(label)
    return label.replace("$", r"\$")


def to_png(figure: Figure, dpi: int = 100) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()
