"""AMETEK and Elgar instruments."""
