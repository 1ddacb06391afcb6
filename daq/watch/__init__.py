"""The live page: a read-only view of a run, or a folder of runs, in the browser."""
