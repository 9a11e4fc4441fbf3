"""The observer on a log, beside tuned baselines."""
