"""Tracing I-V curves, and how they are stored."""
