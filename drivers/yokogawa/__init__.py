"""Yokogawa power meters."""
