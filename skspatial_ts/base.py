"""Write a forecaster of your own: subclass `PanelForecaster`."""

from .forecasters.base._forecaster import PanelForecaster
from .forecasters.base._history import History

__all__ = ["History", "PanelForecaster"]
