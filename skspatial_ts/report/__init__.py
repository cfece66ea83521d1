"""Private. A forecast as one HTML page, and the tables that hold the page's figures."""

from ._figures import Figures
from ._page import render_report
from ._report import Previous, Report
from ._sums import Sums, forecast_sums

__all__ = ["Figures", "Previous", "Report", "Sums", "forecast_sums", "render_report"]
