"""Commented TOML files: the built-in benches, plans and units."""
