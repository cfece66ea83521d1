"""Private. The saved format. `docs/stability.md` says what it promises."""

KIND = "__skspatial_ts__"  # the key that marks a record among plain dicts
