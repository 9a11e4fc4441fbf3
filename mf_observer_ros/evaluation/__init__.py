"""Simulation, baselines, scores, tuning, plots and reports."""
