"""Public calls remember how their result was made, and warn of its notes once."""

import contextlib
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import PurePath
from typing import Any, NamedTuple, ParamSpec, TypeVar

from measurand.errors import MeasurandWarning
from measurand.modeling.frozen import snapshot
from measurand.tables.sources import as_columns

P = ParamSpec("P")
R = TypeVar("R")

_PATHS = (str, PurePath)
_inside: ContextVar[bool] = ContextVar("inside", default=False)

RECORDED: dict[Callable[..., Any], Callable[..., Any]] = {}
"""The only calls that a saved result may repeat, each with a way to find paths in its arguments."""


class Origin(NamedTuple):
    """The call that made a result. For a method, the first argument is its object."""

    name: str
    arguments: tuple[Any, ...]
    options: Mapping[str, Any]


def recorded(tables: Sequence[str] = ()) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a public call that returns a result.

    A path given for an argument named in `tables` is read first, so that the record holds the
    file's contents.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        positions = {
            name: list(inspect.signature(function).parameters).index(name) for name in tables
        }

        def paths(arguments: tuple[Any, ...], options: dict[str, Any]) -> list[str]:
            return [
                name
                for name, at in positions.items()
                if isinstance(arguments[at] if at < len(arguments) else options.get(name), _PATHS)
            ]

        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            for name in paths(arguments, options):
                if (at := positions[name]) < len(arguments):
                    arguments = (*arguments[:at], as_columns(arguments[at]), *arguments[at + 1 :])
                else:
                    options[name] = as_columns(options[name])
            nested = _inside.get()
            token = _inside.set(True)
            try:
                result: Any = function(*arguments, **options)
            finally:
                _inside.reset(token)
            origin = Origin(
                function.__name__, tuple(map(snapshot, arguments)), options and snapshot(options)
            )
            vars(result)["_origin"] = origin
            if not nested:
                for note in result.notes:
                    warnings.warn(note, MeasurandWarning, stacklevel=2)
            return result

        RECORDED[call] = paths
        return call

    return decorate


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Make public calls without their warnings, for a caller that shows the notes itself."""
    token = _inside.set(True)
    try:
        yield
    finally:
        _inside.reset(token)


def warn(note: str) -> None:
    """Warn from a public call whose answer is a bare number, with no summary to hold a note."""
    if not _inside.get():
        warnings.warn(note, MeasurandWarning, stacklevel=3)
