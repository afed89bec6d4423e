"""Cut a formula into tokens."""

import re
from typing import NamedTuple

from measurand.errors import FormulaError
from measurand.errors.wording import shortened

LONGEST_FORMULA = 20_000

_TOKEN = re.compile(
    r"""
      (?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?:(?:np|numpy|jnp|math)\.)?(?P<name>[^\W\d]\w*)
    | `(?P<quoted>[^`]+)`
    | (?P<string>"[^"]*"|'[^']*')
    | (?P<sign>\*\*|<=|>=|==|!=|[-+*/^:|~=<>(),−×·])
    """,
    re.VERBOSE,
)
_SPELLINGS = {"^": "**", "−": "-", "×": "*", "·": "*"}
_ADVICE = {
    ".": "Attributes are not allowed; a name with a dot goes in backticks, as in `peak.area`.",
    "[": "Indexing is not allowed; a name with brackets goes in backticks.",
    "`": "A name in backticks needs its closing backtick.",
}


class Token(NamedTuple):
    kind: str
    text: str
    position: int


def scan(formula: str) -> list[Token]:
    if len(formula) > LONGEST_FORMULA:
        raise FormulaError(
            f"The formula has {len(formula):,} characters; the limit is {LONGEST_FORMULA:,}. "
            "Write a model of this size as a function."
        )
    tokens = []
    position = 0
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        if match is None:
            character = formula[position]
            advice = _ADVICE.get(character, "A name that holds it goes in backticks.")
            raise unreadable(formula, position, f"{character!r} is not allowed here. {advice}")
        kind = str(match.lastgroup)
        if kind != "space":
            text = match[kind]
            tokens.append(
                Token(kind, _SPELLINGS.get(text, text) if kind == "sign" else text, position)
            )
        position = match.end()
    return [*tokens, Token("end", "", position)]


def unreadable(formula: str, position: int, reason: str) -> FormulaError:
    return FormulaError(
        f"Cannot read the formula {shortened(formula)!r} at character {position + 1}: {reason}"
    )
