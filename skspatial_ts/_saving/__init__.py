"""Private. The saved format. `docs/stability.md` says what it promises."""
