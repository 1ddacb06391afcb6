"""What is true on the simulated bench."""
