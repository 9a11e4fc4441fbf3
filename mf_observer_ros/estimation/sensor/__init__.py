"""One measured signal, of a joint or of equations: whether each sample is new, and is motion."""
