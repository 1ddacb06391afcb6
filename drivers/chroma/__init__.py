"""Chroma solar array simulators."""
