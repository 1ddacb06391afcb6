"""I-V curves: readers, key points, flags, translation to other conditions, and figures."""
