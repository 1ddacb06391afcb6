"""Janitza power-quality analyzers."""
