"""Private. The global and the local dynamic spatial panel (Jiao, Li and Chen 2020)."""
