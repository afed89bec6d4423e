"""Have LibreOffice write the made-up workbooks in tests/tables/libreoffice, and their CSV files.

python tools/libreoffice_files.py
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import openpyxl
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

FOLDER = Path(__file__).parents[1] / "tests" / "tables" / "libreoffice"
EACH_SHEET_AS_SHOWN = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true,false,false,-1"
RAISED, LOWERED, STRUCK = {"vertAlign": "superscript"}, {"vertAlign": "subscript"}, {"strike": True}


def rich(*pieces):
    blocks = (p if isinstance(p, str) else TextBlock(InlineFont(**p[1]), p[0]) for p in pieces)
    return CellRichText(*blocks)


def pc(fraction):
    return fraction, "0.0%"


# A cell is a value, or a value with its number format or its font.
SHEETS = {
    "Run": [
        ["Assay of 14 March"],
        ["Sample", "Type", "Series", "Nominal", "Area", "Dilution", "Moisture"],
        [(1, "000"), "Standard", "1.1", pc(0.8), 801, 1],
        [(2, "000"), "Standard", "1.1", pc(1.2), 1199, 1],
        ["1E3", "Unknown", "1.1", None, (950.5, "#,##0.0"), (0.1, "?/??"), pc(0.07)],
        [(1, "000"), "Standard", "1.10", pc(0.8), 790, 1],
        [(2, "000"), "Standard", "1.10", pc(1.2), 1185, 1],
        [(7, '"S"00'), "Unknown", "1.10", None, (3, '[<5]"<LOQ";0'), (5, '0"x"'), pc(0.125)],
    ],
    "Plate": [
        ["Absorbance at 450 nm"],
        [None, 1, 2, 3, 4],
        ["A", 0.11, 0.12, 0.52, 0.53],
        ["B", 0.71, 0.72, 0.73, 0.74],
        ["C", 0.31, 0.32, 0.41, 0.42],
        ["D", 0.33, 0.34, 0.43, 0.44],
    ],
    "Layout": [
        ["Sample"],
        [None, 1, 2, 3, 4],
        ["A", "Std 1", None, "Std 2"],
        ["B", "P1"],
        ["C", "P2", None, "P3", "P4"],
        ["D", None, None, "P3", "P4"],
        [],
        ["Dilution"],
        [None, 1, 2, 3, 4],
        ["A", 1, 1, 1, 1],
        ["B", 10],
        ["C", "1:20", None, 5, 2],
        ["D", None, None, None, 2],
    ],
    "Validation": [
        ["Run", "Level", "Found"],
        *(
            [run, pc(level), pc(round(level + shift + step, 3))]
            for run, shift in (((1.1, "0.0"), 0.004), ("1.2", -0.003), ((1.1, "0.00"), 0.001))
            for level in (0.8, 1.2)
            for step in (-0.002, 0.002)
        ),
    ],
    "Controls": [["Result"], *([10 + step / 10] for step in (-3, -1, 0, 1, 3) * 12)],
    "Rounds": [
        ["Assigned", "Result", "sR (%)", "Labs"],
        *([10, found, (0.12, "0%"), 16] for found in (10.2, 10.4, 9.8, 10.2, 9.6, 10.4)),
    ],
    "Budget": [
        ["name", "value", "u", "relative"],
        ["m", 50, pc(0.02)],
        ["P", pc(0.8), pc(0.016)],
        ["V", 10, None, pc(0.01)],
        ["f", 2, (4, '0"%"')],
    ],
    "Looks": [
        ["what", "cell"],
        ["footnote", rich("12", ("1", RAISED))],
        ["power", rich("10", ("-3", RAISED))],
        ["lowered", rich("12", ("5", LOWERED))],
        ["formula", rich("NO", ("3", LOWERED))],
        ["corrected", rich(("1", STRUCK), "25")],
        ["struck", (7.5, Font(strike=True))],
        ["mass", (2.345, '0.0" mg"')],
        ["thousands", (1234567, "#,##0,")],
        ["bound", (0.05, '"<"0.00')],
        ["digits", (0.123456, "0%")],
        ["negative", (-0.07, "0.0%;(0.0%)")],
        ["exponent", (12345.6, "0.00E+00")],
        ["money", (-1234.5, "#,##0.00 [$€-407];-#,##0.00 [$€-407]")],
        ["dash", (0, '0.0;-0.0;"-"')],
    ],
}
MERGED = {
    "Run": ["A1:G1"],
    "Plate": ["A1:E1"],
    "Layout": ["A1:E1", "B3:C3", "D3:E3", "B4:E4", "B5:C6", "B11:E11", "B12:C13", "D12:D13"],
}
REFUSED = {
    "web": "<html><body><table><tr><td>conc</td><td>area</td></tr>"
    "<tr><td>1</td><td>10.5</td></tr></table></body></html>\n",
    "excel2003": '<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n'
    '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" '
    'xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Data"><Table>'
    '<Row><Cell><Data ss:Type="String">conc</Data></Cell>'
    '<Cell><Data ss:Type="String">area</Data></Cell></Row>'
    '<Row><Cell><Data ss:Type="Number">1</Data></Cell>'
    '<Cell><Data ss:Type="Number">10.5</Data></Cell></Row></Table></Worksheet></Workbook>\n',
}


def write(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, given in enumerate(cells, 1):
                value, look = given if isinstance(given, tuple) else (given, "General")
                cell = sheet.cell(row, column, value)
                setattr(cell, "font" if isinstance(look, Font) else "number_format", look)
        for cells in MERGED.get(name, ()):
            sheet.merge_cells(cells)
    book.save(path)


def convert(source, kind, folder, scratch):
    profile = f"-env:UserInstallation={(scratch / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", folder, source]
    subprocess.run(command, check=True, capture_output=True)


def main():
    shutil.rmtree(FOLDER, ignore_errors=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write(scratch / "lab.xlsx", SHEETS)
        for kind in ("xlsx", "xls", "ods", EACH_SHEET_AS_SHOWN):
            convert(scratch / "lab.xlsx", kind, FOLDER, scratch)
        # Formats that are refused, and what the refusal's advice makes of them.
        for stem, text in REFUSED.items():
            (FOLDER / f"{stem}.xls").write_text(text)
            convert(FOLDER / f"{stem}.xls", "xlsx", FOLDER, scratch)


if __name__ == "__main__":
    main()
