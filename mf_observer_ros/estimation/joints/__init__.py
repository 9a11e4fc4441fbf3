"""Self-tuning joints, each of which chooses its own kernel at every sample."""
