"""Write the report that a laboratory signs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args

from measurand.errors import Argument, OptionError, checks
from measurand.modeling.result import Result
from measurand.modeling.warning import quietly
from measurand.reporting.contents import Detail, contents
from measurand.reporting.page import web_page
from measurand.reporting.section import Section
from measurand.reporting.writing import checked_path, write_whole, writing
from measurand.tables.files import FilePath


def report(
    results: Result | Section | Sequence[Result | Section],
    path: FilePath,
    *,
    title: str | None = None,
    detail: Detail = "all",
    identifiers: Mapping[str, str] | None = None,
    signatures: Sequence[str] = (),
) -> None:
    """Write results and sections as one HTML file, or for Word if the name ends in .docx.

    `detail` is "all", "overview", or "failures" for the overview and what did not pass.
    `identifiers` stand under the title, as in {"Method": "SOP 12"}. `signatures` are roles such
    as "Reviewed by", each of which gets lines for a name, a date and a signature.
    """
    listed = results if isinstance(results, list | tuple) else [results]
    parts = [part for part in listed if isinstance(part, Result | Section)]
    if not parts or len(parts) < len(listed):
        raise OptionError(
            "The first argument must be a result, a Section, or a list of them. Call fit() first, "
            "and put text and tables in a Section."
        )
    checked_path(path, "report")
    if title is not None:
        checks.text("title", title)
    checks.choice("detail", detail, get_args(Detail))
    identifiers = {} if identifiers is None else identifiers
    if not isinstance(identifiers, Mapping) or not _are_texts(
        [*identifiers, *identifiers.values()]
    ):
        raise OptionError(
            Argument("identifiers"), " must give a text for each name: {'Method': 'SOP 12'}."
        )
    if not isinstance(signatures, list | tuple) or not _are_texts(signatures):
        raise OptionError(Argument("signatures"), " must be a list of roles: ['Reviewed by'].")
    with quietly(), writing(path):
        whole = contents(parts, title, detail, identifiers, signatures)
        if Path(path).suffix.lower() == ".docx":
            from measurand.reporting.word import word_document

            content = word_document(whole)
        else:
            content = web_page(whole)
    write_whole(path, content, "report")


def _are_texts(values: Sequence[object]) -> bool:
    return all(isinstance(value, str) for value in values)
