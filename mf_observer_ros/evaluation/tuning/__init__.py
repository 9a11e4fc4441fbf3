"""Settings from a log: the drives, and a fixed filter."""
