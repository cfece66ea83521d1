"""The Roles stage: which labels are regions, and which columns hold the values."""
