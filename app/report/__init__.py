"""The report: one HTML file that works offline."""

from .page import write_report
from .traces import save_traces

__all__ = ["save_traces", "write_report"]
