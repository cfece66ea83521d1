"""Read neighbours, coordinates and shapes."""
