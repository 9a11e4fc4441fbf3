"""Equations that choose their own kernel."""
