"""What a notebook needs to be reproducible: its report, and studies that resume."""

from pmlib.reproduce.report import Report, printed
from pmlib.reproduce.study import Study, pick_scale, run_study

__all__ = ["Report", "Study", "pick_scale", "printed", "run_study"]
