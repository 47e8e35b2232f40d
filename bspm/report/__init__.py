"""One HTML file, which works offline, in which to explore results."""

from bspm.report.page import write_report

__all__ = ["write_report"]
