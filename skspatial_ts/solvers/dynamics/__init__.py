"""Private. From a fitted model to forecasts, responses and their errors."""
