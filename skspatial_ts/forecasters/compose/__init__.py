"""Private. Forecasters built around another estimator."""
