"""One table, saved in the many ways in which people save tables.

A table is a list of rows, the first being its header. Cells are str, int, float, bool, date or "".
"""

import csv
import io
from datetime import date


def shown(cell, decimal=".", dates="%Y-%m-%d", marks=("no", "yes")):
    if isinstance(cell, bool):
        return marks[cell]
    if isinstance(cell, date):
        return cell.strftime(dates)
    return repr(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)


def as_text(rows, **style):
    return [[shown(cell, **style) for cell in row] for row in rows]


def save_csv(path, rows, delimiter=",", encoding="utf-8", end="\n", quoting=0, **style):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\r\n", quoting=quoting)
    writer.writerows(as_text(rows, **style))
    path = path.with_suffix(".csv")
    path.write_bytes(text.getvalue().replace("\r\n", end).encode(encoding))
    return path


def save_xlsx(path, rows, formats=None, notes_first=False):
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.create_sheet("Data") if notes_first else book.active
    for row in rows:
        sheet.append([None if cell == "" else cell for cell in row])
    for column, code in (formats or {}).items():
        for row in range(2, len(rows) + 1):
            sheet.cell(row, column + 1).number_format = code
    book.save(path := path.with_suffix(".xlsx"))
    return path


def save_xls(path, rows, formats=None):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    styles = {key: xlwt.easyxf(num_format_str=code) for key, code in (formats or {}).items()}
    day, general = xlwt.easyxf(num_format_str="yyyy-mm-dd"), xlwt.easyxf()
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            sheet.write(y, x, cell, day if isinstance(cell, date) else styles.get(x, general))
    book.save(path := path.with_suffix(".xls"))
    return path


def save_ods(path, rows, formats=None):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableRow

    book, sheet = OpenDocumentSpreadsheet(), Table(name="Data")
    for row in rows:
        sheet.addElement(line := TableRow())
        for x, cell in enumerate(row):
            line.addElement(_ods_cell(cell, (formats or {}).get(x, "")))
    book.spreadsheet.addElement(sheet)
    book.save(path := path.with_suffix(".ods"))
    return path


def _ods_cell(cell, code):
    from odf.table import TableCell
    from odf.text import P

    if cell == "":
        return TableCell()
    if isinstance(cell, bool):
        element = TableCell(valuetype="boolean", booleanvalue=str(cell).lower())
    elif isinstance(cell, date):
        element = TableCell(valuetype="date", datevalue=cell.isoformat())
    elif isinstance(cell, str):
        element = TableCell(valuetype="string")
    else:
        element = TableCell(valuetype="percentage" if "%" in code else "float", value=cell)
    element.addElement(P(text=cell if isinstance(cell, str) else str(cell).zfill(len(code))))
    return element


def _titled(rows):
    return [["Prüflabor Süd, 25 °C"], ["Exported", "today"], [], *rows]


def _gappy(rows):
    return [["", row[0], "", *row[1:], ""] if row else [] for row in [*rows[:2], [], *rows[2:], []]]


def _shouted(rows):
    return [[f" {name.upper().replace('_', ' ')} " for name in rows[0]], *rows[1:]]


def _unit_row(rows):
    parts = [name.removesuffix(")").partition(" (") for name in rows[0]]
    units = [unit or "-" for _, _, unit in parts]
    return [[name for name, _, _ in parts], units, *rows[1:]]


def _square_units(rows):
    return [[name.replace(" (", "[").replace(")", "]") for name in rows[0]], *rows[1:]]


FORMS = {
    "bom": lambda path, rows: save_csv(path, rows, encoding="utf-8-sig", end="\r\n"),
    "utf-16 tabs": lambda path, rows: save_csv(path, rows, "\t", "utf-16", "\r\n"),
    "german": lambda path, rows: save_csv(
        path, _titled(rows), ";", "cp1252", decimal=",", dates="%d.%m.%Y", marks=("", "x")
    ),
    "quoted commas": lambda path, rows: save_csv(path, rows, end="\r", quoting=1, decimal=","),
    "gaps": lambda path, rows: save_csv(path, _gappy(rows), dates="%d %b %Y", marks="01"),
    "case and order": lambda path, rows: save_csv(
        path, [row[::-1] for row in _shouted(rows)], dates="%m/%d/%Y", marks="NY"
    ),
    "unit row": lambda path, rows: save_csv(path, _unit_row(rows), dates="%Y/%m/%d"),
    "xlsx": lambda path, rows: save_xlsx(path, _titled(_gappy(rows)), notes_first=True),
    "xlsx text": lambda path, rows: save_xlsx(path, as_text(_square_units(rows), decimal=",")),
    "xls": save_xls,
    "ods": save_ods,
}
