"""A workbook in Excel's binary format, put together from its specification."""

import datetime
import zipfile
from struct import pack

import measurand as ms
from measurand.tables.worksheets import read_worksheets


def record(kind, body=b""):
    head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
    return head + bytes([len(body)]) + body


def text(words):
    return pack("<I", len(words)) + words.encode("utf-16-le")


def cell(kind, column, body, style=0):
    return record(kind, pack("<II", column, style) + body)


ROWS = [
    cell(7, 0, pack("<I", 0)) + cell(6, 1, text("area µ")) + cell(6, 2, text("day")),
    cell(2, 0, pack("<i", -3 << 2 | 2))
    + cell(5, 1, pack("<d", 1.25))
    + cell(5, 2, pack("<d", 45365), 1),
    cell(2, 0, pack("<i", 125 << 2 | 3))
    + cell(2, 1, pack("<d", -2.5)[4:])
    + cell(5, 2, pack("<d", 45366), 1),
]


def write_xlsb(path, rows=ROWS, after=b""):
    cells = b"".join(record(0, pack("<I", n) + bytes(21)) + row for n, row in enumerate(rows))
    looks = (0, 0), (14, 0), (31, 0), (9, 0), (0, 1)
    styles = b"".join(record(47, pack("<HHH", 0, *look) + bytes(10)) for look in looks)
    # Plain, struck out and raised.
    fonts = b"".join(record(43, pack("<4H", 220, f, 400, s)) for f, s in ((0, 0), (8, 0), (0, 1)))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    link = f'<Relationship Id="rId1" Type="{kind}" Target="worksheets/sheet1.bin"/>'
    parts = {
        "workbook.bin": record(156, bytes(8) + text("rId1") + text("Data"))
        + record(144)
        + record(132),
        "_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "sharedStrings.bin": record(159, pack("<II", 1, 1)) + record(19, b"\0" + text("conc")),
        "styles.bin": fonts + record(617, pack("<I", 5)) + styles + record(618),
        "worksheets/sheet1.bin": record(148, pack("<4I", 0, 2, 0, 2))
        + record(145)
        + cells
        + record(146)
        + after,
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(f"xl/{name}", part)
    return path


def test_a_binary_workbook(tmp_path):
    table = ms.read_table(write_xlsb(tmp_path / "a.xlsb"))
    assert table[["conc", "area µ"]].to_numpy().tolist() == [[-3, 1.25], [1.25, -2.5]]
    assert table["day"].dt.date.tolist() == [datetime.date(2024, 3, day) for day in (14, 15)]


def short(kind, body=b"", style=0):
    return record(kind, pack("<I", style) + body)


def test_short_records_and_looks(tmp_path):
    rich = b"\1" + text("121") + pack("<I4H", 2, 0, 0, 2, 2)
    rows = [
        short(18, pack("<I", 0)) + short(12) + short(17, text("a")) + short(15, b"\1"),
        cell(1, 1, b"") + short(13, pack("<i", 7 << 2 | 2), 4) + short(14, b"\7"),
        cell(62, 0, rich) + short(16, pack("<d", 45365), 2) + short(16, pack("<d", 0.12), 3),
        b"",
        cell(6, 0, text("b")) + cell(5, 2, pack("<d", 1)),
        cell(5, 2, pack("<d", 2)),
    ]
    path = write_xlsb(tmp_path / "a.xlsb", rows, record(176, pack("<4I", 4, 5, 0, 0)))
    (sheet,), _ = read_worksheets(path.read_bytes(), None, None, None)
    assert list(sheet) == [
        ["conc", None, "a", "TRUE"],
        [None, None, 7, "#ERROR!"],
        ["12¹", datetime.date(2024, 3, 14), "12%", None],
        [None] * 4,
        ["b", None, 1, None],
        ["b", None, 2, None],
    ]
    assert "struck out in C2" in sheet.notes[0]
