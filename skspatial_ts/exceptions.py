"""The package's warnings, by cause. Each is a `UserWarning`.

Examples
--------
>>> import warnings
>>> with warnings.catch_warnings():
...     warnings.simplefilter("ignore", GeographyWarning)
"""

__all__ = ["ConvergenceWarning", "DataWarning", "GeographyWarning"]


class DataWarning(UserWarning):
    """Part of y, of X or of a file was left out, or is too thin to be trusted."""


class GeographyWarning(UserWarning):
    """Neighbours, coordinates or groups do not match the regions of y as they should."""


class ConvergenceWarning(UserWarning):
    """An estimate is doubtful: not converged, weakly identified, on a bound, or explosive."""
