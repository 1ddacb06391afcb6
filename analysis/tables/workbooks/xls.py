"""The number formats and error cells of an Excel 97 workbook, whose sheets are always small."""

import io

from analysis.errors import InputError
from analysis.tables.workbooks.formats import Changes, change_for, showing

__all__ = ["survey"]


def survey(data: bytes, source: str) -> Changes:
    """Return the cells that differ from their value."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except Exception as error:  # xlrd raises whatever the damage happens to cause.
        raise InputError(f"{source} cannot be read in full ({error}). Save it as xlsx") from error
    codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
    styles = [change_for(codes.get(style.format_key, "")) for style in book.xf_list]
    changes: Changes = {}
    for sheet in book.sheets():
        found = changes[sheet.name] = []
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    text = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR")
                    found.append((row, column, showing(text)))
                elif kind == xlrd.XL_CELL_NUMBER and (
                    change := styles[sheet.cell_xf_index(row, column)]
                ):
                    found.append((row, column, change))
    return changes
