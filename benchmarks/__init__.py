"""Scripts that measure speed, memory and endurance. They are not part of the wheel."""
