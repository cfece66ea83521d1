"""Private. The command's results as one HTML page."""

from ._page import render_report
from ._report import Report

__all__ = ["Report", "render_report"]
