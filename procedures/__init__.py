"""Measurement sequences: plain functions over roles, a clock and a log."""
