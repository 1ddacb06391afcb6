"""Instruments that an operator sets and reads."""
