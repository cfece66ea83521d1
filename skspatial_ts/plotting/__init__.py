"""Charts and maps of forecasts, neighbours, residuals and backtests. Needs the `plot` extra."""

from ._backtest import plot_backtest
from ._calibration import plot_pit
from ._components import plot_components
from ._correlograms import plot_cross_correlations, plot_stacf, plot_stpacf
from ._explanation import plot_explanation
from ._flows import plot_flows
from ._forecast import plot_forecast
from ._loss_difference import plot_loss_difference
from ._map import plot_map
from ._model_maps import plot_coefficient_map, plot_error_map, plot_forecast_map, plot_spillover_map
from ._neighbors import plot_neighbors
from ._residuals import plot_residual_distribution, plot_residuals

__all__ = [
    "plot_backtest",
    "plot_coefficient_map",
    "plot_components",
    "plot_cross_correlations",
    "plot_error_map",
    "plot_explanation",
    "plot_flows",
    "plot_forecast",
    "plot_forecast_map",
    "plot_loss_difference",
    "plot_map",
    "plot_neighbors",
    "plot_pit",
    "plot_residual_distribution",
    "plot_residuals",
    "plot_spillover_map",
    "plot_stacf",
    "plot_stpacf",
]
