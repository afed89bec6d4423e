"""The compound file in which Excel 5 to 2003 keep a workbook, and other programs their data."""

import struct
from collections.abc import Sequence

from measurand.tables import foreign

SIGNATURE = b"\xd0\xcf\x11\xe0"

_OTHERS = {
    "encryptedpackage": foreign.LOCKED,
    "worddocument": foreign.DOCUMENT,
    "powerpoint document": foreign.SLIDES,
}


def _words(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}i", data)


def _chain(data: bytes, size: int, links: Sequence[int], first: int) -> bytes:
    sectors: dict[int, bytes] = {}
    while 0 <= first < len(links):
        if first in sectors:
            raise ValueError("its sectors form a loop")
        sectors[first] = data[first * size : (first + 1) * size]
        first = links[first]
    return b"".join(sectors.values())


def workbook_stream(content: bytes) -> bytes:
    """The workbook inside a compound file. xlrd's own search need not end on a damaged one."""
    shift, small_shift = struct.unpack_from("<HH", content, 30)
    if shift not in (9, 12) or small_shift != 6:
        raise ValueError("its sectors have no known size")
    size = 1 << shift
    _, directory, _, cutoff, small_links, _, further, _ = _words(content[44:76])
    body, places = content[size:], list(_words(content[76:512]))
    most = len(body) // size + 1
    while further >= 0 and len(places) < most:
        *more, further = _words(body[further * size : (further + 1) * size])
        places += more
    links = _words(b"".join(body[n * size : (n + 1) * size] for n in places[:most] if n >= 0))
    entries = _chain(body, size, links, directory)
    streams: dict[str, tuple[int, ...]] = {}
    for start in range(0, len(entries) - 127, 128):
        name = entries[start : start + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams.setdefault(name.lower(), _words(entries[start + 116 : start + 124]))
    found = streams.get("workbook") or streams.get("book")
    if not found:
        if "root entry" not in streams:
            raise ValueError("it holds no sheets that can be read")
        kinds = (kind for name, kind in _OTHERS.items() if name in streams)
        raise foreign.foreign(next(kinds, foreign.OTHER))
    first, length = found
    if length < cutoff:
        small = _words(_chain(body, size, links, small_links))
        body, size, links = _chain(body, size, links, _words(entries[116:120])[0]), 64, small
    return _chain(body, size, links, first)[:length]
