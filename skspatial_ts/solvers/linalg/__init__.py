"""Private. Regions x regions matrices that are never stored dense."""
