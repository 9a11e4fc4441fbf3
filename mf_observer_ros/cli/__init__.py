"""The `mf-observer` command."""
