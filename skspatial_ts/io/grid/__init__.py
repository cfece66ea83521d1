"""The Grid stage: each file format, read as cells."""
