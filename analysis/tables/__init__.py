"""The one reader for users' tables, as text files or workbooks."""

from analysis.tables.columns import Column
from analysis.tables.decoding import read_text
from analysis.tables.grid import Grid, read_grids
from analysis.tables.options import ReadOptions
from analysis.tables.table import Table, read_table

__all__ = ["Column", "Grid", "ReadOptions", "Table", "read_grids", "read_table", "read_text"]
