"""One measured signal: whether each of its samples is new, and is motion."""
