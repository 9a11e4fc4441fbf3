"""Online work: ordering of samples, the output predictor and filters, and health."""
