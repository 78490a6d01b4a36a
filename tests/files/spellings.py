"""One clean CSV, saved again as Windows, Excel, R and SAS would."""

from datetime import date

import polars as pl
import pyreadstat
import xlsxwriter


def _cell(value, *, missing="", flags=("yes", "no"), dates="%Y-%m-%d", decimal=".", quote=False):
    if value is None:
        return missing
    if isinstance(value, bool):
        return flags[not value]
    if isinstance(value, date):
        return value.strftime(dates).upper()
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return f'"{value}"' if quote and isinstance(value, str) else str(value)


def _lines(table, separator=",", **style):
    return [
        separator.join(_cell(v, **style) for v in row) for row in [table.columns, *table.rows()]
    ]


def _text(lines, path, encoding="utf-8", end="\n"):
    path.write_bytes((end.join(lines) + end).encode(encoding))
    return path


def clean(table, folder):
    return _text(_lines(table), folder / "clean.csv")


def windows(table, folder):
    lines = _lines(table, ";", decimal=",", dates="%d.%m.%Y", flags=("Y", "N"))
    blank = ";" * (table.width - 1)
    lines = [f"Étude 7, export{blank}", blank, *lines[:2], blank, *lines[2:], blank]
    return _text(lines, folder / "windows.csv", "cp1252", "\r\n")


def unicode_text(table, folder):
    lines = _lines(table, " \t ", flags=("Yes", "No"), dates="%d %b %Y")
    return _text(lines, folder / "unicode.txt", "utf-16", "\r\n")


def excel_csv(table, folder):
    lines = _lines(table, flags=("TRUE", "FALSE"), dates="%Y/%m/%d")
    return _text(["sep=,", *(f"{line}," for line in lines)], folder / "excel.CSV", "utf-8-sig")


def workbook(table, folder):
    path = folder / "book.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Kept by the study team", "Do not sort"])
        sheet = book.add_worksheet("Data")
        sheet.write(0, 1, "Study 7")
        for row, cells in enumerate([table.columns, *table.rows()], 2):
            sheet.write_row(row, 1, cells)
    return path


def _r_lines(table, separator):
    header, *rows = _lines(table, separator, missing="NA", flags=("TRUE", "FALSE"), quote=True)
    return header, [f'"{number}"{separator}{row}' for number, row in enumerate(rows, 1)]


def r_write_csv(table, folder):
    header, rows = _r_lines(table, ",")
    return _text([f'"",{header}', *rows], folder / "r.csv")


def r_write_table(table, folder):
    header, rows = _r_lines(table, " ")
    return _text([header, *rows], folder / "r.txt")


def sas_csv(table, folder):
    lines = _lines(table.rename(str.upper), missing=".", flags=("Y", "N"), dates="%d%b%Y")
    return _text(lines, folder / "sas.csv")


def sas_transport(table, folder):
    path = folder / "sas.xpt"
    table = table.rename(str.upper).with_columns(
        pl.selectors.boolean().replace_strict({True: "Y", False: "N"}, return_dtype=pl.String)
    )
    pyreadstat.write_xport(table.with_columns(pl.selectors.string().fill_null("")), path)
    return path


def parquet(table, folder):
    table.write_parquet(folder / "table.parquet")
    return folder / "table.parquet"


SAME_HEADERS = (windows, unicode_text, excel_csv, workbook, r_write_csv, r_write_table, parquet)
ALL = (*SAME_HEADERS, sas_csv, sas_transport)
