"""How long a gap the present motion would bear, as measured on the samples."""
