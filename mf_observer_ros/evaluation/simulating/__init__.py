"""Simulated plants and their sensors."""
