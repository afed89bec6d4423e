"""Advice that names an option or a call, for a reader who does not program."""

import re
from collections.abc import Callable, Iterable

_CALLS = {
    "monte_carlo": "a Monte Carlo propagation",
    "propagate": "the law of propagation",
    "read_run": "the reader for instrument runs",
    "read_table": "the reader for tables",
}
_COUNTED = "confidence|content|draws|footer|header|k|order|replicates|seed|sheet|sides"
"""Only these are taken for options before a number, since a label may read "c=5"."""
_QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_PYTHON = re.compile(
    rf"""(?<![\w=]){_QUOTED}(?!\w)
    | (?<![\w.-])(?P<call>[a-z][a-z_.]+)\(\)
    | (?<![\w.-])(?:(?:an?|the)\ )?(?P<name>[a-z][a-z_]+|k)=
      (?P<value>{_QUOTED}|\[[^]]*]|\{{[^}}]*}}|True|False|None|(?=[\s.,;:)]|$))
      (?:\ \(--[^)]*\))?
    | (?<![\w.-])(?P<counted>{_COUNTED})=(?P<number>\d+(?:\.\d+)?)(?:\ \(--[^)]*\))?""",
    re.VERBOSE,
)
_POWER = re.compile(r"(?<=[\w)`])( ?)\*\*\1(?=[\w(`-])")
_CONSTANTS = {"True": "yes", "False": "no", "None": "none"}


def spaced(name: str) -> str:
    return name.replace("_", " ").strip()


def typed_value(text: str) -> str:
    """A value as it would be typed in Python, without its quotes and brackets."""
    return re.sub(
        rf"{_QUOTED}|[][{{}}()]|\b(?:True|False|None)\b",
        lambda match: _CONSTANTS.get(match[0], match[0][1:-1]),
        text,
    )


def _plain(match: re.Match[str]) -> str:
    if call := match["call"]:
        words = _CALLS.get(call, f"the step “{spaced(call)}”")
    elif name := match["name"] or match["counted"]:
        value = match["value"] or match["number"]
        setting = f" set to “{typed_value(value)}”" if value else ""
        words = f"the option “{spaced(name)}”{setting}"
        if value and name in ("estimator", "interval", "method", "scale"):
            words = f"the {name} “{typed_value(value)}”"
    else:
        # The user's own label, in quotes.
        return match[0]
    start = match.string[: match.start()]
    return words[0].upper() + words[1:] if not start or start.endswith(". ") else words


def in_words(text: str) -> str:
    return _PYTHON.sub(_plain, text) if "=" in text or "()" in text else text


class Wording:
    """Rewrites our own sentences and formulas, and leaves the user's texts in them as written."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._kept = {text for text in texts if "**" in text or in_words(text) != text}

    def _changed(
        self, pattern: re.Pattern[str], change: Callable[[re.Match[str]], str], text: str
    ) -> str:
        if text in self._kept:
            return text
        kept = [
            found.span()
            for own in self._kept
            if own in text
            for found in re.finditer(re.escape(own), text)
        ]

        def changed(match: re.Match[str]) -> str:
            is_kept = any(start < match.end() and match.start() < end for start, end in kept)
            return match[0] if is_kept else change(match)

        return pattern.sub(changed, text)

    def formula(self, text: str) -> str:
        """Both spellings of a power are read, and this is the commoner on paper."""
        return self._changed(_POWER, lambda _: "^", text) if "**" in text else text

    def sentence(self, text: str) -> str:
        has_python = "=" in text or "()" in text
        return self.formula(self._changed(_PYTHON, _plain, text) if has_python else text)
