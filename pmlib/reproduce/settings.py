"""How the runner's options reach a notebook's kernel: as environment variables."""

import os
from pathlib import Path
from typing import NamedTuple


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
