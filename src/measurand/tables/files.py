"""Get a file's bytes within the stated limits, and decode them."""

import codecs
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import IO, TypeAlias, TypeGuard

from measurand.errors import FileError, Option
from measurand.errors.wording import suggestion

LARGEST_FILE = 200 * 2**20
TOO_LARGE = f"The file is larger than the limit of {LARGEST_FILE >> 20} MB. Split it."

FilePath: TypeAlias = str | os.PathLike[str]
File: TypeAlias = FilePath | IO[bytes] | IO[str]
"""A path, "-" for standard input, or an open file."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    *(f"cp{number}" for number in range(1250, 1258)),
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]


class _Inputs:
    """The files that were read and are still there. Any thread may ask or add."""

    def __init__(self) -> None:
        self.paths: set[Path] = set()
        self.lock = threading.Lock()
        self.next_sweep = 64

    def __len__(self) -> int:
        return len(self.paths)

    def add(self, path: Path) -> None:
        with self.lock:
            self.paths.add(path)
            is_due = len(self.paths) >= self.next_sweep
        if is_due:
            self.sweep()

    def sweep(self) -> list[os.stat_result]:
        """Forget the files that are gone, and describe the others."""
        found = []
        with self.lock:
            for path in list(self.paths):
                try:
                    found.append(path.stat())
                except (FileNotFoundError, NotADirectoryError):
                    self.paths.remove(path)
                except OSError:
                    continue  # It is out of reach for now, and may come back.
            self.next_sweep = max(64, 2 * len(self.paths))
        return found


_inputs = _Inputs()


def is_same_file(one: os.stat_result, other: os.stat_result) -> bool:
    """Some network drives give every file the number 0. There the size and the time decide."""
    is_alike = (one.st_size, one.st_mtime) == (other.st_size, other.st_mtime)
    return os.path.samestat(one, other) and (one.st_ino != 0 or is_alike)


def is_an_input(path: Path) -> bool:
    """Whether this program has read data from the file, under any name."""
    known = _inputs.sweep()
    try:
        own = path.stat()
    except OSError:
        return False
    return any(is_same_file(own, other) for other in known)


def _read(stream: IO[bytes] | IO[str], expected: int = 0) -> bytes:
    """Up to just past the limit. Asking for all of that at once would reserve the memory."""
    pieces, size = [], 0
    while size <= LARGEST_FILE and (piece := stream.read(max(expected, 2**20))):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(pieces[-1])
    return b"".join(pieces)


_is_sealed: ContextVar[bool] = ContextVar("is_sealed", default=False)


class SealedError(Exception):
    """A file was asked for where none may be read."""


@contextmanager
def no_files() -> Iterator[None]:
    """Refuse to read any file but those that come with the package."""
    token = _is_sealed.set(True)
    try:
        yield
    finally:
        _is_sealed.reset(token)


def _is_stream(source: object) -> TypeGuard[IO[bytes] | IO[str]]:
    return hasattr(source, "read")


def _similar_file(path: FilePath) -> str:
    folder = Path(path).parent
    return suggestion(Path(path).name, os.listdir(folder)) if os.access(folder, os.R_OK) else ""


def read_bytes(source: File, *, is_input: bool = True) -> bytes:
    is_ours = isinstance(source, Path) and source.parent.parent == Path(__file__).parents[1]
    if _is_sealed.get() and not is_ours:
        raise SealedError("data are given as text")
    try:
        if _is_stream(source):
            content = _read(source)
        elif source == "-":
            content = _read(sys.stdin.buffer)
        elif not isinstance(source, str | os.PathLike):
            raise FileError(f"A file is given by its path, not by a {type(source).__name__}.")
        elif (path := Path(source).expanduser()).stat().st_size > LARGEST_FILE:
            content = None
        else:
            with path.open("rb") as file:
                if is_input:
                    _inputs.add(path.resolve())
                content = _read(file, os.fstat(file.fileno()).st_size)
    except FileNotFoundError:
        near = _similar_file(source) if isinstance(source, str | os.PathLike) else ""
        raise FileError(f"There is no file {str(source)!r}.{near}") from None
    except FileError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(f"Cannot read {str(source)!r}: {reason}. Check the path.") from None
    if content is None or len(content) > LARGEST_FILE:
        raise FileError(TOO_LARGE)
    return bytes(content)


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its encoding had to be guessed."""
    notes = []
    chosen = encoding or _marked(content) or "utf-8"
    try:
        text = content.decode(chosen)
    except LookupError:
        raise FileError(
            Option("encoding", encoding), " is not known. Try 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeError:
        if encoding or _marked(content):
            raise FileError(
                f"The file is not valid {chosen}. Give its encoding (--encoding), or save it as "
                "CSV UTF-8."
            ) from None
        chosen = _code_page(content)
        text = content.decode(chosen, errors="replace")
        notes.append(
            f"The file is not UTF-8, and was read as {chosen}. If labels look wrong, give "
            "encoding= (--encoding)."
        )
    if "\0" in text.rstrip("\0"):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FileError(
            f"The file is neither text nor a workbook: line {line} holds a NUL character. Save it "
            "as CSV or xlsx, or give its encoding (--encoding)."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\0\x1a"), notes


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.3 * len(head):
            return encoding
    return None


def _code_page(content: bytes) -> str:
    """A lone µ or é tells a detector nothing, and is Western far more often than not."""
    word = re.search(rb"[\x80-\xff]{3}", content)
    if word is None:
        return "cp1252"
    from charset_normalizer import from_bytes

    start = content.rfind(b"\n", 0, word.start()) + 1
    best = from_bytes(content[start : start + 100_000], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
