"""What a run says of its results, and how a later step reads that from a table of them."""

from collections.abc import Collection

import numpy as np

from measurand.tables import vocabulary
from measurand.tables.cells import folded
from measurand.tables.columns import Array, Columns

BELOW, ABOVE = "below range", "above range"
EXCLUDED, REJECTED, UNDETECTED = "excluded", "rejected", "not detected"
WITHOUT_ISTD, UNREAD = "no internal standard", "no reading"
DISAGREE = "replicates disagree"
STATUSES = (BELOW, ABOVE, EXCLUDED, REJECTED, UNDETECTED, WITHOUT_ISTD, UNREAD, DISAGREE)
"""With any of these a result is withheld."""

RUN_WORDS = {"pass": "accepted", "fail": "rejected", "incomplete": "not accepted"}


def texts_in(table: Columns, name: str, known: Collection[str] = ()) -> Array:
    """A column's words, or only the `known` ones. Empty for any other cell, or without it."""
    if table.find(name) is None or (cells := table[name].cells) is None:
        return np.full(len(table), "", dtype=object)
    words = [folded(cell) if known else str(cell) for cell in cells.values]
    words = [word if word in known or not known else "" for word in words]
    return np.asarray(np.array([*words, ""], dtype=object)[table[name].values])


def out_of_range(flags: str | Array) -> Array:
    """Those of a curve's flags that put a reading outside its standards, and else empty."""
    words = np.asarray(flags, dtype=str)
    return np.where(
        (np.char.find(words, BELOW) >= 0) | (np.char.find(words, ABOVE) >= 0), words, ""
    )


def of_unaccepted_runs(table: Columns) -> Array:
    """ "run rejected" or "run not accepted", and else empty."""
    words = texts_in(table, "run", (RUN_WORDS["fail"], RUN_WORDS["incomplete"]))
    return np.where(words == "", "", "run " + words)


def reasons_to_withhold(table: Columns, *, is_mean: bool) -> Array:
    """Why each row's result may not be used. `is_mean` if it is the mean of the row's sample."""
    reasons = texts_in(table, "mean_status", STATUSES)
    if not is_mean:
        for name in table.columns:
            if vocabulary.heading_key(name) in vocabulary.EXCLUSION_HEADINGS:
                cells = table[name].to_array().tolist()
                is_out = np.array([vocabulary.marks_exclusion(name, cell) for cell in cells])
                reasons[is_out & ~table[name].missing] = EXCLUDED
        own = texts_in(table, "status", STATUSES)
        reasons = np.where(own == "", reasons, own)
    of_run = of_unaccepted_runs(table)
    return np.where(of_run == "", reasons, of_run)
