"""The stream of samples: which stamps to believe, their order, and late samples."""
