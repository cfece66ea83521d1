"""Private. The origin-destination panel (Deng and Athanasopoulos 2011)."""
