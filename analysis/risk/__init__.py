"""Risk and reliability of modules and plants."""
