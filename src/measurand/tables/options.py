"""How to read a file, as the user has said."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal, TypeAlias, get_args

from measurand.errors import Option, OptionError, checks
from measurand.tables.cells import folded

DecimalSign: TypeAlias = Literal[".", ","]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_table`, which describes them."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    footer: int | None = None
    skip: Sequence[int] = ()
    names: Sequence[str] = ()
    missing: Sequence[str] = ()
    text: Sequence[str] = ()
    day_first: bool | None = None
    fill: Sequence[str] = ()
    wide: Sequence[str] = ()
    names_to: Sequence[str] = ("replicate",)
    values_to: str = "value"
    unused: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("skip", "names", "missing", "text", "fill", "wide", "names_to", "unused"):
            given = getattr(self, name)
            items = [given] if isinstance(given, str) or not hasattr(given, "__iter__") else given
            convert = (lambda row: checks.count("skip", row)) if name == "skip" else str
            object.__setattr__(self, name, tuple(map(convert, items)))
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, get_args(DecimalSign))
        for name in ("header", "footer"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.count(name, getattr(self, name), least=0))
        for name in ("encoding", "separator"):
            checks.text(name, getattr(self, name) or "")
        if self.header == 0 and not self.names:
            raise OptionError(
                Option("header", 0),
                " says that there is no header, so ",
                Option("names"),
                " is needed.",
            )

    def is_text(self, name: str | None) -> bool:
        return bool(self.text) and folded(name) in map(folded, self.text)

    def dismisses(self, name: str) -> bool:
        return folded(name) in map(folded, self.unused)

    def as_typed(self) -> dict[str, str]:
        """Those that differ from their defaults, as they would be typed."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        return {
            f.name: repr(list(value) if isinstance(value, tuple) else value)
            for f in fields(self)
            if (value := values[f.name]) != f.default
        }
