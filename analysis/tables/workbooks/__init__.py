"""Workbooks. calamine reads the values; the modules here add what it leaves out."""

from analysis.tables.workbooks.book import read_sheets

__all__ = ["read_sheets"]
