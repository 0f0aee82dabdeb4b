"""The report: one HTML file that works offline."""

from .index import write_index
from .page import write_report

__all__ = ["write_index", "write_report"]
