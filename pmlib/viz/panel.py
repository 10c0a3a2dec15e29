"""The what-if panel: controls above a picture that is redrawn when they are released.

It keeps a PNG in an Image widget, because Output widgets and `interact` stall papermill at
random, hide exceptions and leave no picture in the saved notebook.
"""

import base64
import html
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from pmlib.errors import PmlibError, PmlibWarning
from pmlib.viz.style import GREY, RED, to_png

Drawing = Figure | tuple[Figure, str]


def slider(label: str, value: float, low: float, high: float, step: float) -> widgets.Widget:
    """A slider from `low` to `high`, widened if need be to hold `value`. Integers give integers."""
    whole = all(isinstance(number, int) for number in (value, low, high, step))
    decimals = len(f"{float(f'{step:.2g}'):.10f}".rstrip("0").partition(".")[2])
    return (widgets.IntSlider if whole else widgets.FloatSlider)(
        value=value,
        min=min(low, value),
        max=max(high, value),
        step=step,
        readout_format=f",.{decimals}f",
        continuous_update=False,
        **_labelled(label),
    )


def choice(
    label: str, options: Sequence[Any] | Mapping[str, Any], value: Any = None
) -> widgets.Widget:
    """A drop-down list. A dict maps what is shown to what the drawing function gets."""
    listed = list(options.items() if isinstance(options, Mapping) else options)
    chosen = {} if value is None else {"value": value}
    return widgets.Dropdown(options=listed, **chosen, **_labelled(label))


def _labelled(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "style": {"description_width": "190px"},
        "layout": widgets.Layout(width="450px"),
    }


class Panel:
    """Shows ``draw(**values)`` and calls it again whenever one of the `controls` changes.

    `draw` returns a figure, or a figure and a caption. If it fails, the panel shows why and
    keeps working. Only a programming error in the very first drawing is raised, so that a broken
    notebook fails when it is run.
    """

    def __init__(self, draw: Callable[..., Drawing], /, **controls: widgets.Widget) -> None:
        self.controls = controls
        self.message = ""
        self._draw = draw
        self._image = widgets.Image(format="png", layout=widgets.Layout(max_width="100%"))
        self._status = widgets.HTML()
        row = widgets.HBox(list(controls.values()), layout=widgets.Layout(flex_flow="row wrap"))
        self._box = widgets.VBox(
            [row, self._status, self._image], layout=widgets.Layout(align_items="flex-start")
        )
        self._redraw(shown=PmlibError)
        for control in controls.values():
            control.observe(lambda change: self._redraw(shown=Exception), names="value")

    @property
    def png(self) -> bytes:
        """The picture on show, or nothing after an error."""
        return bytes(self._image.value)

    def _redraw(self, *, shown: type[Exception]) -> None:
        self._say("Working…", GREY)
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", PmlibWarning)
                drawing = self._draw(**{name: c.value for name, c in self.controls.items()})
                figure, caption = drawing if isinstance(drawing, tuple) else (drawing, "")
                picture = to_png(figure)
        except shown as error:
            # The old picture would answer another question, so it goes.
            self._image.value, self._image.layout.display = b"", "none"
            kind = "" if isinstance(error, PmlibError) else f"{type(error).__name__}: "
            self._say(f"{kind}{error}", RED)
            return
        self._image.value, self._image.layout.display = picture, None
        notes = [str(note.message) for note in caught if issubclass(note.category, PmlibWarning)]
        self._say(" ".join([caption, *dict.fromkeys(notes)]).strip(), "inherit")

    def _say(self, message: str, colour: str) -> None:
        self.message = message
        # A span apiece keeps Jupyter from reading two dollar signs as mathematics.
        text = html.escape(message).replace("$", "<span>$</span>") or "&nbsp;"
        self._status.value = f"<div style='color:{colour};line-height:1.5'>{text}</div>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = {**self._box._repr_mimebundle_(**options), "text/plain": self.message or "Panel"}
        if self.png:
            bundle["image/png"] = base64.b64encode(self.png).decode()
        return bundle
