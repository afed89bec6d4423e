"""Files that are taken for tables and are none, by what they really are."""

import re

from measurand.errors import FileError

_SAVE = "Open it in a spreadsheet program, and save it as xlsx or CSV."
_EXPORT = "Export the table from the program that made it, as CSV or xlsx."
_COPY = "Copy its table into a spreadsheet, and save that as xlsx or CSV."
_UNPACK = "Unpack it, and give the file that is inside."
_UNLOCK = "Open it in a spreadsheet program, and save a copy without the password."

DOCUMENT = ("a text document, such as Word writes", _COPY)
SLIDES = ("a presentation", _COPY)
NUMBERS = ("a document of Apple's Numbers or Pages", _EXPORT)
ARCHIVE = ("an archive of other files", _UNPACK)
LOCKED = ("a workbook with a password", _UNLOCK)
OTHER = ("another program's own file", _EXPORT)

_BINARY = {
    rb"\s*%PDF-": ("a PDF", _EXPORT),
    rb"\{\\rtf": DOCUMENT,
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": ("a picture", _EXPORT),
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh[1-9]1AY|PK\x05\x06": ARCHIVE,
    rb"CDF[\x01\x02]|\x89HDF|SQLite format 3|PAR1\x15|\x00\x01\x00\x00Standard ": OTHER,
    rb"ID;P[^\n]*\n[BCFOP];": ("a spreadsheet in the SYLK format", _SAVE),
}
_MARKUP = {
    rb"<(?:\?xml|workbook).*(?:office:spreadsheet[\"']|progid=.excel)": (
        "a workbook in the XML format of Excel 2003",
        _SAVE,
    ),
    rb"<\?xml.*<office:document": ("an OpenDocument file in flat XML", _SAVE),
    rb"(?:<[?!][^>]*>\s*)*<(?:!doctype html|html|head|meta|body|table|style|div)[\s>]"
    rb"|mime-version:": ("a web page (HTML), whatever its name says", _SAVE),
    rb"<\?xml": ("XML", _EXPORT),
}


def foreign(kind: tuple[str, str]) -> FileError:
    what, remedy = kind
    return FileError(f"The file is {what}, which cannot be read as a table. {remedy}")


def refuse_foreign(content: bytes) -> None:
    """For a file that is no workbook, before it is read as text."""
    head = content[:4000]
    # Markup is ASCII, in UTF-16 too once its zeros are gone.
    markup = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    for start, kinds in ((head, _BINARY), (markup, _MARKUP)):
        for pattern, kind in kinds.items():
            if re.match(pattern, start, re.DOTALL):
                raise foreign(kind)
