"""Strict wire-level emulators. They share no code with the drivers, so each checks the other."""
