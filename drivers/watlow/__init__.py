"""Watlow."""
