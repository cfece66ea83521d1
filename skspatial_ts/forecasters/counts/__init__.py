"""The endemic-epidemic model for counts."""
