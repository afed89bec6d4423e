"""A visitor's files. The page knows them by name and number, and never by path."""

import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from measurand.errors import FileError
from measurand.reporting.writing import writing
from measurand.tables.files import LARGEST_FILE, TOO_LARGE

MOST_FILES = 1000
"""In one drop or archive."""
LARGEST_VISIT = 5 * LARGEST_FILE
_FULL = f"This tab holds {LARGEST_VISIT >> 20:,} MB of files, its limit. Go on in a new tab."


def bare_name(name: str) -> str:
    """Without its folders, and without what a file system could take for anything but a name."""
    last = re.split(r"[/\\]", name)[-1]
    last = re.sub(r'[\x00-\x1f<>:"|?*=\ud800-\udfff]', "_", last)
    last = re.sub(r"^\s+|[\s.]+$", "", last.encode()[-200:].decode(errors="ignore"))
    is_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", last, re.IGNORECASE)
    return f"_{last}" if is_device else last or "file"


class Folder:
    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(
            prefix="measurand-", ignore_cleanup_errors=True
        )
        self.uploads: list[Path] = []
        self.size = 0

    def new_path(self, name: str) -> Path:
        """In a folder of its own, so that a file keeps its name and replaces no other."""
        with writing(bare_name(name)):
            return Path(tempfile.mkdtemp(dir=self._temporary.name), bare_name(name))

    def make_room(self, size: int) -> None:
        if size > LARGEST_FILE:
            raise FileError(TOO_LARGE)
        if self.size + size > LARGEST_VISIT:
            raise FileError(_FULL)
        self.size += size

    def keep(self, name: str, content: bytes) -> Path:
        """For what the page makes itself, which a full tab must still be able to hand out."""
        path = self.new_path(name)
        with writing(path.name):
            path.write_bytes(content)
        return path

    def uploaded(self, numbers: Sequence[str]) -> list[Path]:
        known = {str(number): path for number, path in enumerate(self.uploads)}
        if not numbers or not known.keys() >= set(numbers):
            raise FileError("The files did not arrive. Drop them again.")
        return [known[number] for number in numbers]

    def without_paths(self, message: str) -> str:
        """Files go by their names alone."""
        own = self._temporary.name
        for spelling in (own, repr(own)[1:-1]):
            message = re.sub(re.escape(spelling) + r"[/\\]+\w+[/\\]+", "", message)
        return message

    def unpacked(self, paths: Iterable[Path]) -> list[Path]:
        """With the files of each zip archive in its place."""
        files: list[Path] = []
        for path in paths:
            files += self._members(path) if path.suffix.lower() == ".zip" else [path]
        return files

    def _members(self, path: Path) -> list[Path]:
        try:
            with zipfile.ZipFile(path) as archive:
                members = [
                    member
                    for member in archive.infolist()
                    if not (member.is_dir() or re.search(r"(^|/)(\.[^./]|__MAC)", member.filename))
                ]
                size = sum(member.file_size for member in members)
                if not 0 < len(members) <= MOST_FILES or size > LARGEST_FILE:
                    raise FileError(
                        f"An archive may hold 1 to {MOST_FILES:,} files, and "
                        f"{LARGEST_FILE >> 20} MB in all. Unpack it, and drop those that you need."
                    )
                self.make_room(size)
                return [self.keep(member.filename, _read(archive, member)) for member in members]
        except FileError:
            raise
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
            raise FileError(f"{path.name!r} cannot be unpacked. Drop its files instead.") from None

    def remove(self) -> None:
        self._temporary.cleanup()


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only these methods stop unpacking at the size that is asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def packed(paths: Iterable[Path]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in paths:
            archive.write(path, path.name)
    return content.getvalue()


async def receive_upload(folders: Mapping[str, Folder], request: Request) -> Response:
    """Answers with the number by which the page may speak of the file."""
    if (folder := folders.get(request.path_params["visit"])) is None:
        return PlainTextResponse("This tab has lost its connection. Load it again.", 404)
    # The server reads no more than this, so the limits can be applied before the first byte.
    if "content-length" not in request.headers or "transfer-encoding" in request.headers:
        return PlainTextResponse("The browser did not say how large the file is.", 411)
    try:
        folder.make_room(size := int(request.headers["content-length"]))
    except FileError as error:
        return PlainTextResponse(str(error), 413)
    try:
        path = folder.new_path(request.query_params.get("name", ""))
    except FileError as error:
        return PlainTextResponse(str(error), 507)
    try:
        with path.open("xb") as file:
            async for chunk in request.stream():
                file.write(chunk)
    except (ClientDisconnect, OSError) as error:
        path.unlink(missing_ok=True)
        folder.size -= size
        if isinstance(error, ClientDisconnect):
            return Response(status_code=400)
        return PlainTextResponse(f"The file could not be stored: {error.strerror}.", 507)
    folder.uploads.append(path)
    return PlainTextResponse(str(len(folder.uploads) - 1))
