"""Run files: HDF5, with a write-ahead journal while a run is open."""
