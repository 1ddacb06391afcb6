"""Pure functions on arrays and frames, readers for users' files, and figures."""
