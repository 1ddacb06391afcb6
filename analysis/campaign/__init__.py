"""Units before and after a stress: verdicts, populations and life."""
