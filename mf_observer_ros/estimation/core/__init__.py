"""The maths, on clean samples in order. Numbers in brackets are the paper's equations."""
