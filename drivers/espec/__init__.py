"""ESPEC."""
