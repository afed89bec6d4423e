"""Write a file whole or not at all, and never over an input or a file of another kind."""

import contextlib
import errno
import os
import secrets
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

from measurand.errors import FileError, OptionError
from measurand.modeling.result import Result
from measurand.reporting.file_kinds import NOUNS, Kind, other_content
from measurand.tables.files import File, FilePath, is_an_input, is_same_file

Results: TypeAlias = Result | Sequence[Result]

_loaded: set[str] = set()
_loading = threading.Lock()


def note_loaded(path: File) -> None:
    """From now on, only `save` may replace this saved result."""
    if isinstance(path, str | os.PathLike) and os.path.isfile(os.path.expanduser(path)):
        with _loading:
            _loaded.add(os.path.realpath(os.path.expanduser(path)))


def _was_loaded(target: Path) -> bool:
    with _loading:
        for known in list(_loaded):
            try:
                if is_same_file(target.stat(), os.stat(known)):
                    return True
            except OSError:
                if not os.path.exists(known):
                    _loaded.remove(known)
    return False


@contextlib.contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Around all that makes a file, since a library may use the disk for its own drafts."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Make room on the disk" if is_full else "Close it if it is open"
        raise FileError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. {remedy}, or choose another "
            "place."
        ) from None


def checked_path(path: FilePath, kind: Kind, content: bytes | None = None) -> Path:
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        os.fsencode(target)
    except (TypeError, ValueError):
        raise OptionError("The second argument must be the path to write to.") from None
    if not os.path.isdir(target.parent):
        raise FileError(f"Cannot write {str(path)!r}: its folder does not exist. Create it first.")
    if not os.path.exists(target):
        return target
    if not os.path.isfile(target):
        raise FileError(f"Cannot write {str(path)!r}: it is not a plain file. Give a file's name.")
    if is_an_input(target) or (kind != "save" and _was_loaded(target)):
        raise FileError(
            f"{str(path)!r} is an input, and is never overwritten. Choose another name."
        )
    if not target.stat().st_mode & 0o222:
        raise FileError(f"Cannot write {str(path)!r}: it is read-only. Choose another name.")
    with writing(path):
        other = other_content(target, kind, content)
    if other:
        raise FileError(
            f"{str(path)!r} exists already and holds {other}, so it is not replaced by "
            f"{NOUNS[kind]}. Give a new name to write to, or delete that file."
        )
    return target


def write_whole(path: FilePath, content: bytes, kind: Kind) -> None:
    target = checked_path(path, kind, content)
    draft = target.with_name(f".measurand-{secrets.token_hex(8)}.part")
    try:
        with writing(path):
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def checked_results(results: Results) -> list[Result]:
    listed = results if isinstance(results, list | tuple) else [results]
    found = [result for result in listed if isinstance(result, Result)]
    if not found or len(found) < len(listed):
        raise OptionError(
            "The first argument must be a result or a list of them. Call fit() first."
        )
    return found
