"""State estimates with certified margins from irregularly stamped samples."""
