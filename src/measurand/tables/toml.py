"""Read a user's TOML file, within limits that no protocol or guideline comes near."""

import re
import tomllib
from collections.abc import Callable

from measurand.errors import FileError
from measurand.tables.files import decode

_LARGEST = 2**20
_DEEPEST = 10
_LONGEST = 200

# Every ending is optional, so that a text that is never closed is passed only once.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\[^\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_BRACKET_OR_WORD = re.compile(r"[][{}]|[^][{},=\n]+")


def _absurdity(text: str) -> str | None:
    """tomllib's memory grows with the square of a key's parts, and it fails on long numbers."""
    bare = _TEXT_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    depth = 0
    for found in _BRACKET_OR_WORD.finditer(bare):
        word = found[0]
        depth += (word in "[{") - (word in "]}")
        if word.count(".") >= _DEEPEST:
            what = f"a name has more than {_DEEPEST} parts, or a text lacks its quotes"
        elif len(word.strip()) > _LONGEST:
            what = f"a number or a name has over {_LONGEST} characters, or a text lacks its quotes"
        elif depth > _DEEPEST:
            what = f"brackets lie more than {_DEEPEST} deep"
        else:
            continue
        line = bare.count("\n", 0, found.start()) + 1
        return f"{what} (at line {line})"
    return None


def read_toml(
    file: str, content: bytes, noun: str, number: Callable[[str], object] = float
) -> dict[str, object]:
    """`noun` says what the file should be, and `number` reads one with a decimal point."""
    if len(content) > _LARGEST:
        raise FileError(f"{file!r} is over 1 MB, and so is no {noun}. Check the path.")
    text = decode(content, None)[0]
    if what := _absurdity(text):
        raise FileError(f"{file!r} cannot be read as TOML: {what}. Correct that line.")
    try:
        return tomllib.loads(text, parse_float=number)
    except ValueError as error:
        raise FileError(f"{file!r} is not valid TOML: {error}. Correct that line.") from None
