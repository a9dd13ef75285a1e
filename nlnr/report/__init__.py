"""Self-contained HTML reports."""

from nlnr.report.analysis import html_report

__all__ = ["html_report"]
