"""A control for the what-if panel that takes a file from the reader's own computer."""

import html
import re
import tempfile
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import traitlets


class _Upload(widgets.HBox):
    value = traitlets.Any(None)

    def __init__(self, label: str, accept: str) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._caption = widgets.HTML()
        self.button = widgets.FileUpload(
            description=label, accept=accept, multiple=True, layout=widgets.Layout(width="190px")
        )
        self.button.observe(self._receive, names="value")
        super().__init__([self.button, self._caption], layout=widgets.Layout(width="450px"))

    def _receive(self, change: Any) -> None:
        if not change["new"]:
            return
        if self._folder:
            self._folder.cleanup()
        # A new folder gives a new path, so that an edited file of the same name redraws the panel.
        self._folder = tempfile.TemporaryDirectory(prefix="pmlib-")
        paths = []
        for file in change["new"]:
            name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", file["name"]).strip(". ") or "upload"
            paths.append(Path(self._folder.name, name))
            paths[-1].write_bytes(file["content"])
        main = min(paths, key=lambda path: len(path.name))
        self._caption.value = html.escape(main.name).replace("$", "<span>$</span>")
        self.value = main


def upload(label: str, *, accept: str = "") -> widgets.Widget:
    """A button whose value is the path of the uploaded file, and None before there is one.

    `accept` lists endings, as in ``".csv,.xlsx"``. Files that belong together, such as
    ``plan.csv`` and ``plan.resources.csv``, can be chosen at once; the shortest name is the value.
    They stay in a temporary folder until the next upload or the end of the kernel.
    """
    return _Upload(label, accept)
