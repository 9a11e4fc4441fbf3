"""The fixed filter: one kernel for each channel, on a grid of times."""
