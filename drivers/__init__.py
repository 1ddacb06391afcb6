"""Links, roles, and one driver per instrument model."""
