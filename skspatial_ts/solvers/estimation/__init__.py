"""Private. Least squares, maximum likelihood and their standard errors."""
