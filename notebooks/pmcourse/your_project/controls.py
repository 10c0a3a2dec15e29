"""Controls for a user's own file: the roles of its columns, further risks, and the report."""

import base64
import html
import itertools
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import traitlets

from pmlib import PmlibError
from pmlib.assess import Assessment

_UNUSED = "(not used)"


def _text(words: object) -> str:
    # A span apiece keeps Jupyter from reading two dollar signs as mathematics.
    return html.escape(str(words)).replace("$", "<span>$</span>")


def _wide(pixels: int) -> dict[str, Any]:
    return {"layout": widgets.Layout(width=f"{pixels}px"), "style": {"description_width": "auto"}}


class _Drawer(widgets.Accordion):
    """A folded control. `entries` belong to one file, and `value` counts the changes to them."""

    value = traitlets.Int(0)

    def __init__(self, title: str) -> None:
        self.body = widgets.VBox()
        super().__init__([self.body], titles=(title,), layout=widgets.Layout(width="904px"))


class Roles(_Drawer):
    """Shows how a table was read. `chosen` is the user's corrections, as ``columns=`` has them."""

    def __init__(self) -> None:
        super().__init__("How the file was read")
        self.chosen: dict[str, int | None] = {}

    def show(self, reading: Any) -> None:
        if reading is None:
            self.body.children = [widgets.HTML("There are no columns to choose in this file.")]
            return
        rows = []
        for number, header, role, unit in reading.columns[["header", "role", "unit"]].itertuples():
            options = dict.fromkeys([_UNUSED, *reading.roles, role or _UNUSED])
            menu = widgets.Dropdown(options=list(options), value=role or _UNUSED, **_wide(170))
            menu.observe(lambda change, number=number: self._correct(number, change), "value")
            label = f"{number}. {_text(header[:30])}" + f" <i>in {_text(unit)}</i>" * bool(unit)
            rows.append(widgets.HBox([widgets.HTML(label, **_wide(230)), menu]))
        header_row = reading.header_row
        said = [
            f"The headers are in row {header_row}." if header_row else "There is no header row."
        ]
        said += [f"Row {row} is skipped: {why}." for row, why in reading.skipped[:20].to_numpy()]
        said += [f"{len(reading.skipped) - 20} more are skipped."] * (len(reading.skipped) > 20)
        menus = widgets.HBox(rows[:60], layout=widgets.Layout(flex_flow="row wrap"))
        self.body.children = [widgets.HTML(_text(" ".join(said))), menus]

    def _correct(self, number: int, change: Any) -> None:
        if change["new"] == _UNUSED:
            self.chosen[change["old"]] = None
        else:
            self.chosen = {role: at for role, at in self.chosen.items() if at != number}
            self.chosen[change["new"]] = number
        self.value += 1


class Risks(_Drawer):
    """A form for further risk events. `added` holds the arguments of `Assessment.with_risk`."""

    def __init__(self) -> None:
        super().__init__("Add a risk")
        self.added: list[tuple[str, float, float, str]] = []
        self.event = widgets.Text(placeholder="What may happen", **_wide(190))
        self.chance = widgets.BoundedFloatText(30, max=100, description="Chance (%)", **_wide(150))
        self.delay = widgets.BoundedFloatText(10, max=1e6, description="Delay", **_wide(110))
        self.activity = widgets.Dropdown(description="to", **_wide(230))
        add = widgets.Button(description="Add", **_wide(70))
        clear = widgets.Button(description="Remove all", **_wide(100))
        add.on_click(self._add)
        clear.on_click(self._clear)
        self._listed = widgets.HTML()
        form = widgets.HBox([self.event, self.chance, self.delay, self.activity, add, clear])
        self.body.children = [form, self._listed]

    def show(self, review: Assessment) -> None:
        """Offer the unfinished activities, those with least float first."""
        table = review.schedule.table.dropna(subset="total_float")
        names = table.sort_values("total_float", kind="stable")["name"]
        options = tuple((id_ if id_ == n else f"{id_} {n}", id_) for id_, n in names.items())
        if options != tuple(self.activity.options):
            self.activity.options, self.activity.index = options, 0 if options else None
        unit = review.project.time_unit
        listed = [f"{e}: {p:.0%}, {d:g} {unit} on {a}." for e, p, d, a in self.added]
        self._listed.value = _text(" ".join(listed) or f"A delay is in working {unit}.")

    def _add(self, _: Any) -> None:
        if self.activity.value is not None:
            event = self.event.value.strip() or f"Added risk {len(self.added) + 1}"
            self.added = [entry for entry in self.added if entry[0] != event]
            self.added.append(
                (event, self.chance.value / 100, self.delay.value, self.activity.value)
            )
            self.event.value = ""
            self.value += 1

    def _clear(self, _: Any) -> None:
        self.added = []
        self.value += 1


class Saver(widgets.HBox):
    """Writes the report of the assessment on show, under a name that is not yet taken."""

    value = traitlets.Any(None)

    def __init__(self) -> None:
        self._review: Assessment | None = None
        self.button = widgets.Button(description="Save the report", **_wide(190))
        self.button.on_click(self._save)
        self._link = widgets.HTML()
        super().__init__([self.button, self._link], layout=widgets.Layout(width="904px"))

    def show(self, review: Assessment | None) -> None:
        self._review, self._link.value, self.button.disabled = review, "", review is None

    def _save(self, _: Any) -> None:
        assert self._review is not None
        stem = Path(self._review.title).stem
        names = (f"{stem}_report{f'_{n}' * (n > 1)}.html" for n in itertools.count(1))
        path = next(Path(name) for name in names if not Path(name).exists())
        self._link.value = "Writing…"
        try:
            self._review.save(path)
        except PmlibError as error:
            self._link.value = _text(error)
            return
        data = base64.b64encode(path.read_bytes()).decode()
        self._link.value = (
            f"Saved as {_text(path)}. <a download='{html.escape(path.name)}' "
            f"href='data:text/html;base64,{data}'><u>Download it</u></a>"
        )
