"""Record the columns of an export or a side table that the run gives no meaning to."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from measurand.errors import Option, OptionError
from measurand.instruments.detection import GENERAL
from measurand.instruments.draft import ALWAYS, COLUMNS, Draft
from measurand.instruments.order import group_codes
from measurand.tables.columns import Array
from measurand.tables.options import Options
from measurand.tables.spellings import is_number
from measurand.tables.unused import doubt_about
from measurand.tables.vocabulary import ANNOTATIONS, EXCLUSION_HEADINGS, heading_key, suggests
from measurand.tables.worksheets import is_empty, tested


def note_unused(
    draft: Draft,
    columns: Mapping[str, Array],
    design: Array | None,
    results: Collection[str],
    *,
    are_kept: bool = True,
) -> None:
    """Record the columns that have no meaning. Without a `design`, none of them is in doubt."""
    for heading, cells in columns.items():
        is_read = are_kept and heading_key(heading) in (*ANNOTATIONS, *EXCLUSION_HEADINGS)
        if is_read or is_empty(cells).all():
            continue
        if design is not None:
            draft.unused[heading] = doubt_about(heading, cells, design, results)
        elif cells.dtype != object or tested(cells[:200], is_number).any():
            draft.unused[heading] = ""


def account_for_columns(
    draft: Draft, headings: dict[str, str], layout: str, options: Options
) -> None:
    """A vendor's columns are known to be many, and so are those of a run that we wrote."""
    for name, heading in headings.items():
        if options.dismisses(heading) and name in COLUMNS:
            raise OptionError(
                Option("unused"),
                f" names {heading!r}, which is read as the {name}. To do without it, give ",
                Option("columns", {name: ""}, with_flag=True),
                ".",
            )
    others = {h: cells for h, cells in draft.others.items() if h not in headings.values()}
    is_plain = layout in GENERAL and not {*ALWAYS} - {"injection"} <= {*headings.values()}
    design = group_codes(*(draft[name] for name in ("series", "sample", "nominal", "well")))
    if "analyte" in headings:
        design = np.arange(len(draft))
    note_unused(draft, others, design if is_plain else None, [headings.get("response", "")])
    for heading in others.keys() & draft.unused.keys() if is_plain else ():
        if _parts_standards(draft, heading) and draft.unused[heading] != "dilution":
            draft.unused[heading] = "series" if suggests(heading, "series") else "analyte"


def _parts_standards(draft: Draft, heading: str) -> bool:
    """Whether the levels of a curve all come again under each label, and not as replicates."""
    rows = (draft["nominal"] > 0) & ~is_empty(draft.others[heading])
    if rows.sum() < 6 or re.search(r"\b(?:rep|inj|dupl)", heading, re.I):
        return False
    curves = group_codes(draft["series"][rows], draft["analyte"][rows])
    parts = group_codes(curves, draft.others[heading][rows])
    first = np.unique(group_codes(parts, draft["nominal"][rows]), return_index=True)[1]
    levels = np.unique(group_codes(curves, draft["nominal"][rows]), return_index=True)[1]
    own, whole = np.bincount(parts[first]), np.bincount(curves[levels])
    is_full = (own[parts] > 2) & (own[parts] >= whole[curves] - 1)
    return bool(parts.max() > curves.max() and is_full.all())
