"""Which samples to believe: their stamps, order, wraps and outliers."""
