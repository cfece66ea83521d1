"""The Panel stage: the wide frame, the names of its regions, and its totals."""
