"""The one distribution behind all of a forecaster's answers, on arrays alone."""
