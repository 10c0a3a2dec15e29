"""The runner's options reach a kernel as environment variables, and its news returns as files."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pmlib.tabular.export import atomic


class Settings(NamedTuple):
    """Outside the runner nothing is written, and studies use every core."""

    output: Path | None = None
    notebook: str = "notebook"
    jobs: int = -1
    scheduler: str | None = None

    @classmethod
    def current(cls) -> "Settings":
        output = os.environ.get("PMLIB_OUTPUT")
        return cls(
            Path(output) if output else None,
            os.environ.get("PMLIB_NOTEBOOK") or "notebook",
            int(os.environ.get("PMLIB_JOBS") or -1),
            os.environ.get("PMLIB_SCHEDULER") or None,
        )

    def as_environment(self) -> dict[str, str]:
        return {f"PMLIB_{name.upper()}": str(value or "") for name, value in self._asdict().items()}

    def scratch(self, kind: str) -> Path | None:
        """The file in which this notebook keeps its "scores", "exports" or "progress"."""
        return self.output and self.output / ".state" / f"{self.notebook}.{kind}.json"

    def keep(self, kind: str, contents: Any) -> None:
        """Write that file, if there is a runner to read it."""
        if file := self.scratch(kind):
            with atomic(file) as scratch:
                scratch.write_text(json.dumps(contents, default=str))


def kept(output: Path, kind: str) -> dict[str, Any]:
    """What each notebook has kept of one kind, by its name."""
    found = {}
    for file in sorted(output.glob(f".state/*.{kind}.json")):
        with suppress(OSError):  # a study ended, or a notebook began anew, in between
            found[file.name.removesuffix(f".{kind}.json")] = json.loads(file.read_text())
    return found
