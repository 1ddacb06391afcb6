"""Efficiency and power quality of microinverters and optimizers."""
