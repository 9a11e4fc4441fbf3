"""Offline maths: kernels, filter taps, gains and certificates."""
