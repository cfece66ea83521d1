"""Private. What every forecaster shares, from reading frames to intervals and tables."""
