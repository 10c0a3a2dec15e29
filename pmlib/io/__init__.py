"""Tables as people save them, schedule and benchmark formats, and export."""

from pmlib.io.export import save_tables
from pmlib.io.project import read_project

__all__ = ["read_project", "save_tables"]
