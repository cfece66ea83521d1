"""Private. The candidates of AutoSpatial, each a function from a history to its forecast."""
