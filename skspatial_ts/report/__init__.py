"""Private. The command's results as one HTML page."""

from ._page import render_report
from ._report import Report
from ._sums import Sums, forecast_sums

__all__ = ["Report", "Sums", "forecast_sums", "render_report"]
