"""Logs as tables: CSV, JSON and JSON Lines."""
