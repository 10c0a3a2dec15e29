"""What stands behind the panel of "Your project": the open file, and a picture for each view."""

from pathlib import Path
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from pmcourse.your_project.controls import Risks, Roles, Saver
from pmlib import InputError, viz
from pmlib.assess import Assessment, plots

VIEWS = ("Finish date", "Costs", "Gantt chart", "Resources")
_ENDINGS = ".csv,.tsv,.txt,.xlsx,.xml,.xer,.mpp,.mpt"


class Desk:
    """Starts from `review`, which was read from `source` with `options`."""

    def __init__(self, review: Assessment, source: Any, options: dict[str, Any]) -> None:
        self._first, self._source, self._options = review, source, options
        self._file: tuple[Any, str] = source, options.get("sheet") or ""
        self._opened: tuple[Any, Assessment] = (*self._file, {}), review
        self.roles, self.risks, self.saver = Roles(), Risks(), Saver()

    def file_controls(self) -> dict[str, widgets.Widget]:
        def box(value: Any, hint: str) -> widgets.Widget:
            size = widgets.Layout(width="147px")
            return widgets.Text(
                str(value or ""), placeholder=hint, continuous_update=False, layout=size
            )

        return {
            "upload": viz.upload("Upload a schedule", accept=_ENDINGS),
            "sheet": box(self._file[1], "Sheet or project"),
            "start": box(self._first.start, "Start: YYYY-MM-DD"),
            "finish_by": box(self._first.finish_by, "Due: YYYY-MM-DD"),
        }

    def last_controls(self) -> dict[str, widgets.Widget]:
        view = viz.choice("Show", VIEWS)
        return {"view": view, "roles": self.roles, "risks": self.risks, "saver": self.saver}

    def what_if(
        self, upload: Path | None, sheet: str, view: str, **values: Any
    ) -> tuple[Figure, str]:
        for counter in ("roles", "risks", "saver"):
            del values[counter]
        self.saver.show(None)
        review = self._open(upload or self._source, sheet.strip())
        dates = {name: values[name].strip() or None for name in ("start", "finish_by")}
        review = review.replace(**values | dates)
        self.risks.show(review)
        for risk in self.risks.added:
            review = review.with_risk(*risk)
        figure, sentences = _draw(review, view)
        self.saver.show(review)
        return figure, " ".join([*sentences, *review.notes])

    def _open(self, path: Any, sheet: str) -> Assessment:
        if (path, sheet) != self._file:
            self._file, self.roles.chosen, self.risks.added = (path, sheet), {}, []
        if (key := (path, sheet, dict(self.roles.chosen))) != self._opened[0]:
            own = path == self._source
            options = {**(self._options if own else {}), "sheet": sheet or None}
            options["columns"] = {**(options.get("columns") or {}), **self.roles.chosen} or None
            kept = {name: getattr(self._first, name) for name in ("seed", "correlation")}
            try:
                review = Assessment.read(path, **options, **kept)
            except InputError as error:
                self.roles.show(error.reading)
                raise
            self._opened = key, review.replace(risks=self._first.risks if own else None)
        self.roles.show(self._opened[1].reading)
        return self._opened[1]


def _draw(review: Assessment, view: str) -> tuple[Figure, list[str]]:
    if view == "Costs" and review.budget:
        figure, (left, right) = viz.subplots(1, 2, size=(10, 3.6))
        plots.time_cost(review.budget, ax=left)
        plots.costs(review.budget, ax=right)
        return figure, [*review.findings("costs"), *review.findings("assumptions")[-2:]]
    if view == "Resources" and review.budget and review.levelled:
        return plots.resources(review.levelled, review.budget), review.findings("resources")
    if view == "Finish date":
        figure, (left, right) = viz.subplots(1, 2, size=(10, 3.6), width_ratios=(3, 2))
        viz.s_curve(review.risk, ax=left)
        viz.tornado(review.risk, ax=right)
        return figure, [*review.findings("dates"), *review.findings("assumptions")[:-3]]
    logic = review.schedule.summary().get("checks", "nothing to report")
    about = {"Costs": "costs", "Resources": "resources"}.get(view)
    sentences = review.findings(about) if about else [f"The check of the logic: {logic}."]
    return viz.calendar_gantt(review.schedule, most=25), sentences
