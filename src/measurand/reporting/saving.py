"""Save a result as versioned JSON, and load it: as it was reported, or computed again."""

import json
from collections.abc import Callable, Sequence
from typing import Literal, overload

from measurand.errors import FileError, OptionError
from measurand.modeling.result import Result
from measurand.modeling.warning import warn
from measurand.reporting.document import FORMAT_VERSION, read_document
from measurand.reporting.encoding import Encoder, digest
from measurand.reporting.entries import entry_of
from measurand.reporting.recomputing import Functions, as_saved, recomputed
from measurand.reporting.saved_result import SavedResult
from measurand.reporting.writing import (
    Results,
    checked_path,
    checked_results,
    note_loaded,
    write_whole,
)
from measurand.tables.files import LARGEST_FILE, File, FilePath
from measurand.version import __version__

Recompute = bool | Literal["always"]


def save(result: Results, path: FilePath) -> None:
    """Write a result, or a list of them, with its model, its data and its numbers as reported.

    A result that was loaded keeps the numbers, summary and versions of its first file.
    """
    results, encoder = checked_results(result), Encoder()
    checked_path(path, "save")
    document = {
        "format": "measurand",
        "version": FORMAT_VERSION,
        "written_by": f"measurand {__version__}",
        "is_list": not isinstance(result, Result),
        "results": [entry_of(one, encoder.value(one)) for one in results],
        "objects": encoder.objects,
    }
    document["sha256"] = digest(document)
    content = json.dumps(document, allow_nan=False).encode() + b"\n"
    if len(content) > LARGEST_FILE:
        raise FileError(
            f"The file would pass the limit of {LARGEST_FILE >> 20} MB. Save the data in parts."
        )
    write_whole(path, content, "save")


@overload
def load(
    path: File, *, functions: Functions = None, recompute: Literal[False]
) -> SavedResult | Sequence[SavedResult]: ...
@overload
def load(
    path: File, *, functions: Functions = None, recompute: Recompute = True
) -> Result | Sequence[Result]: ...
def load(
    path: File, *, functions: Functions = None, recompute: Recompute = True
) -> Result | Sequence[Result]:
    """Read what `save` wrote. The result is computed again, with a warning if its numbers differ.

    `recompute=False` computes nothing, and gives the result as it was reported: `summary()`,
    `table`, `notes` and the numbers beside the table. It also comes, with a warning, where this
    version cannot compute it, or would need over a minute. `recompute="always"` spends that time.

    No code comes from the file: `functions` gives the user's own functions and distribution
    classes, as a dict by name, a list, or the only one.
    """
    return load_announcing(path, functions, recompute, lambda cost: warn(cost, stacklevel=6))


def load_announcing(
    path: File, functions: Functions, recompute: Recompute, announce: Callable[[str], None]
) -> Result | list[Result]:
    """`announce` is told the cost before anything long is begun."""
    if recompute not in (True, False, "always"):
        raise OptionError(f'recompute must be True, False or "always", not {recompute!r}.')
    document = read_document(path)
    if recompute:
        loaded = recomputed(
            path, document, functions, at_any_cost=recompute == "always", announce=announce
        )
    else:
        loaded = list(map(as_saved, document.results))
    note_loaded(path)
    for note in dict.fromkeys(note for _, notes in loaded for note in notes):
        warn(note, stacklevel=4)
    results = [result for result, _ in loaded]
    return results if document.is_list else results[0]
