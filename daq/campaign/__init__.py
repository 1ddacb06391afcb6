"""A campaign: a folder of runs, what is left to do in it, and what it shows."""
