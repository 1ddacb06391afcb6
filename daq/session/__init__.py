"""Running a procedure, live or from its recording."""
