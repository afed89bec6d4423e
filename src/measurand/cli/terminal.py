"""Write to standard output and standard error."""

import contextlib
import os
import sys
from typing import TextIO

import typer

from measurand.display.spelling import for_stream
from measurand.errors import FileError


def _discard(stream: TextIO) -> None:
    """What is still in its buffer would fail again at exit."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def put(output: str, *, is_data: bool = False) -> None:
    """Write to standard output: data in UTF-8, and other text in the terminal's encoding.

    A failure must not end in status 1, which means not valid.
    """
    try:
        if is_data and hasattr(sys.stdout, "buffer"):
            sys.stdout.flush()
            # An unbuffered stream may take only a part at a time.
            rest = memoryview(output.encode())
            while rest:
                rest = rest[sys.stdout.buffer.write(rest) :]
        else:
            sys.stdout.write(for_stream(output, sys.stdout))
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(141) from None
        raise FileError(f"Cannot write to standard output: {error.strerror}.") from None


def tell(message: str) -> None:
    from measurand.display.summary import printable

    try:
        print(for_stream(printable(message), sys.stderr), file=sys.stderr)
    except OSError:
        # With its log on a full disk, a command still ends with its own status.
        _discard(sys.stderr)
