"""Handing each core its samples, screened and in order."""
