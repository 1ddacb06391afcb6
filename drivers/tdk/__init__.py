"""TDK-Lambda supplies."""
