"""HP, Agilent and Keysight instruments."""
