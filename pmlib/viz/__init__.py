"""One figure style, the network charts and the what-if panel."""

from pmlib.viz.charts import finish_dates, gantt
from pmlib.viz.dates import calendar_gantt, s_curve, tornado
from pmlib.viz.network import draw_arrows, draw_network
from pmlib.viz.panel import Panel, choice, slider
from pmlib.viz.style import (
    BLUE,
    COLORS,
    GREEN,
    GREY,
    INK,
    METHOD_COLORS,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    plain,
    subplots,
    use_style,
)
from pmlib.viz.upload import upload

__all__ = [
    "BLUE",
    "COLORS",
    "GREEN",
    "GREY",
    "INK",
    "METHOD_COLORS",
    "ORANGE",
    "PURPLE",
    "RED",
    "SKY",
    "Panel",
    "calendar_gantt",
    "choice",
    "draw_arrows",
    "draw_network",
    "finish_dates",
    "gantt",
    "plain",
    "s_curve",
    "slider",
    "subplots",
    "tornado",
    "upload",
    "use_style",
]
