"""What an existing file holds, so that an output replaces only one of its own kind."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["report", "export", "plot", "save"]

NOUNS: dict[Kind, str] = {
    "report": "a report",
    "export": "an exported result",
    "plot": "a plot",
    "save": "a saved result",
}
ENDINGS: dict[Kind, tuple[str, ...]] = {
    "report": (".html", ".htm", ".docx"),
    "export": (".xlsx", ".csv", ".json"),
    "plot": (".png", ".svg", ".pdf"),
    "save": (".json",),
}

_HEAD = 2**16
_MARK = b"\xef\xbb\xbf"
_BEGINNINGS: list[tuple[Kind, bytes]] = [
    ("save", rb'\s*\{\s*"format":\s*"measurand"'),
    ("export", rb'\s*\[?\s*\{\s*"title":\s*".*",\s*"verdict":'),
    # Spreadsheets and instruments that write this mark end their lines otherwise.
    ("export", _MARK + rb"(?:[^\r\n]*,)?[a-z_]+(?:,[^\r\n]*)?\n"),
    ("report", rb"(?i)\s*<!DOCTYPE html>\s*<html"),
    ("plot", rb"\x89PNG|<\?xml[^>]*>\s*<!DOCTYPE svg"),
]
_MEMBERS: list[tuple[Kind, str, bytes]] = [
    ("report", "word/styles.xml", rb'"Small Table Text"'),
    ("export", "xl/workbook.xml", rb'name="Table(?: 1)?"[^>]*>\s*<sheet [^>]*name="Summary'),
]
_NEVER_DATA = (".html", ".htm", ".png", ".svg")
_MAY_BE_DATA = re.compile(rb"[0-9\0]|^\s*[\[{]")


def _kind_of_archive(file: Path) -> Kind | None:
    try:
        with zipfile.ZipFile(file) as archive:
            for kind, name, sign in _MEMBERS:
                if name in archive.namelist():
                    with archive.open(name) as member:
                        return kind if re.search(sign, member.read(2**22)) else None
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError):
        pass
    return None


def _kind_of(file: Path, head: bytes) -> Kind | None:
    if head.startswith(b"PK"):
        return _kind_of_archive(file)
    if head.startswith(b"%PDF"):
        with file.open("rb") as stream:
            stream.seek(max(file.stat().st_size - 16 * _HEAD, 0))
            return "plot" if b"/Creator (Matplotlib" in stream.read() else None
    return next((kind for kind, sign in _BEGINNINGS if re.match(sign, head)), None)


def _header(content: bytes) -> list[bytes]:
    return content[:_HEAD].removeprefix(_MARK).splitlines()[:1]


def other_content(file: Path, kind: Kind, content: bytes | None) -> str | None:
    """What the file holds, unless an output of this kind, with this `content`, may replace it.

    An export that was piped, or saved again by a spreadsheet, is known by its header alone. So
    without `content` the question stays open for a CSV file.
    """
    with file.open("rb") as stream:
        head = stream.read(_HEAD)
    if found := _kind_of(file, head):
        return None if found == kind else NOUNS[found]
    ending = file.suffix.lower()
    if not head.strip() or (ending in ENDINGS[kind] and ending in _NEVER_DATA):
        return None
    # A few words under such a name are a placeholder.
    if ending in (*ENDINGS[kind], ".json") and not _MAY_BE_DATA.search(head):
        return None
    if (kind, ending) == ("export", ".csv") and (not content or _header(content) == _header(head)):
        return None
    return "something else"
