"""Uncertainty budgets after the GUM (JCGM 100:2008)."""
