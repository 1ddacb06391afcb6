"""Dranetz power-quality analyzers."""
