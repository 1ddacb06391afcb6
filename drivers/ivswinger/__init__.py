"""The IV Swinger 2, an open-hardware I-V tracer."""
