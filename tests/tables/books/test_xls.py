"""The bare files of Excel 2 to 4, put together from their specification, and built-in formats."""

import datetime
import io
from struct import pack

import pytest
import xlwt

from measurand.errors import FileError


def record(kind, body=b""):
    return pack("<HH", kind, len(body)) + body


def text(words, length="B"):
    return pack(f"<{length}", len(words)) + words.encode("cp1252")


FORMATS = ("General", "0%", "d/m/yy")


def test_excel_2(noted):
    def cell(kind, row, column, body, look=0):
        return record(kind, pack("<HHBBB", row, column, 0, look, 0) + body)

    parts = [
        record(0x09, pack("<HH", 2, 0x10)),
        *(record(0x31, pack("<HH", 200, flags)) for flags in (0, 8)),
        *(record(0x1E, text(code)) for code in FORMATS),
        *(cell(0x04, 0, n, text(name)) for n, name in enumerate(["µg", "area", "day", "note"])),
        cell(0x02, 1, 0, pack("<H", 40_000)),
        cell(0x06, 1, 1, pack("<d", 1.25) + bytes(2), 1 << 6),
        cell(0x03, 1, 2, pack("<d", 45365), 2),
        cell(0x06, 1, 3, bytes(6) + b"\xff\xff" + bytes(2)) + record(0x07, text("ok")),
        record(0x0A),
    ]
    columns, notes = noted(b"".join(parts))
    day = datetime.datetime(2024, 3, 14)
    assert columns == {"µg": [40_000], "area": [1.25], "day": [day], "note": ["ok"]}
    assert "struck out in B2" in notes


@pytest.mark.parametrize(("bof", "form", "style"), [(0x209, 0x1E, 0x243), (0x409, 0x41E, 0x443)])
def test_excel_3_and_4(read, bof, form, style):
    parts = [
        record(bof, pack("<HHH", 0, 0x10, 0)),
        *(record(form, bytes(2 * (form > 0xFF)) + text(code)) for code in FORMATS),
        *(record(style, bytes([0, number]) + bytes(10)) for number in (0, 2)),
        *(record(0x204, pack("<HHH", 0, n, 0) + text(h, "H")) for n, h in enumerate("xy")),
        record(0x203, pack("<HHHd", 1, 0, 0, 1.25)),
        record(0x27E, pack("<HHHi", 1, 1, 1, 45365 << 2 | 2)),
        record(0x0A),
    ]
    assert read(b"".join(parts)) == {"x": [1.25], "y": [datetime.datetime(2024, 3, 14)]}
    with pytest.raises(FileError, match="cannot be opened"):
        read(b"".join(parts[:-1]))
    with pytest.raises(FileError, match="with a password"):
        read(b"".join([parts[0], record(0x2F, bytes(4)), *parts[1:]]))


@pytest.mark.parametrize("number", [14, 27, 31, 36, 50, 56, 58, 81])
def test_built_in_dates(read, number):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    sheet.write(0, 0, "day")
    sheet.write(1, 0, 45365, xlwt.easyxf(num_format_str="0.00E+00"))
    book.save(stream)
    # The one style with the built-in format 11 gets another.
    content = stream.getvalue()
    (start,) = (
        n
        for n in range(len(content))
        if content[n : n + 4] + content[n + 6 : n + 8] == b"\xe0\0\x14\0\x0b\0"
    )
    content = content[: start + 6] + bytes([number]) + content[start + 7 :]
    assert read(content) == {"day": [datetime.datetime(2024, 3, 14)]}
