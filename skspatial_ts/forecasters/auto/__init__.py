"""Private. AutoSpatial, and its candidates: each a function from a history to a forecast."""
