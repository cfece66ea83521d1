"""Private. Labelled frames to (periods, regions) arrays and back."""
