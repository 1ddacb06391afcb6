"""A simulated bench: its physics, and emulators that speak each instrument's protocol."""
