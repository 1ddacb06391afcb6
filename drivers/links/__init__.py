"""The one seam that all instrument traffic crosses."""
