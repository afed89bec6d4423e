"""The rows of a table that a decision is about, with what earlier steps said of them."""

from typing import NamedTuple

import numpy as np

from measurand.errors import Choice, DataError, Option, OptionError
from measurand.errors.wording import listing, plural
from measurand.instruments.order import group_codes
from measurand.modeling import oversights
from measurand.modeling.result import Omitted
from measurand.numerics import Array
from measurand.tables import statuses, vocabulary
from measurand.tables.cells import as_number
from measurand.tables.columns import Columns
from measurand.tables.roles import run_role


class ResultTable(NamedTuple):
    rows: Columns
    positions: Array
    """Those of the rows in the table that was given."""
    withheld: Array
    """Why a row has no result to decide on. Empty where it has."""
    cautions: Array
    notes: list[str]
    omitted: Omitted


def _samples(table: Columns) -> tuple[Array, list[str]]:
    """Standards, blanks and QCs are held against no specification, unless they stand alone."""
    keys = ("role", "sample type", "sampletype", "injection type", "well type")
    name = next((n for n in table.columns if vocabulary.heading_key(n) in keys), None)
    if name is None:
        return np.arange(len(table)), []
    roles = np.array([run_role(cell) or "unknown" for cell in table[name].to_array().tolist()])
    if len(kinds := dict.fromkeys(roles.tolist())) < 2:
        return np.arange(len(table)), []
    if "unknown" not in kinds:
        raise DataError(
            f"Column {name!r} marks no row as a sample, only as {listing(kinds)}. Keep only the "
            "rows that the specification is for."
        )
    counts = (f"{role} {int((roles == role).sum())}" for role in kinds if role != "unknown")
    line = f"{plural(int((roles != 'unknown').sum()), 'row')} of no sample: {', '.join(counts)}."
    return np.flatnonzero(roles == "unknown"), [line]


def _codes(table: Columns, *others: str) -> Array:
    """Equal for the rows of one item and dilution that agree in the other columns."""
    item = "item" if table.find("item") else "sample"
    names = [name for name in ("series", "analyte", item, "dilution", *others) if table.find(name)]
    return group_codes(*(table[name].values for name in names))


def _one_row_each(table: Columns) -> Array:
    """A run's table repeats a sample's mean beside each of its injections."""
    return np.unique(_codes(table, "mean_result", "mean_status"), return_index=True)[1]


def _repeated_injections(table: Columns) -> list[str]:
    if not (table.find("preparation") and table.find("injection")):
        return []
    codes, labels = _codes(table, "preparation"), table["preparation"]
    again = (np.bincount(codes)[codes] > 1) & ~labels.missing & (labels.to_array() != "")
    if not again.any():
        return []
    return [
        f"The results in {table.where(again)} are repeated injections, and each gets a decision "
        "of its own. For one decision on their mean, assess 'mean_result' in the run's table."
    ]


def units_in(table: Columns) -> list[str]:
    """Those in a column of that heading. One that numbers bottles or items holds none."""
    cells = (cell for name in ("unit", "units") for cell in statuses.texts_in(table, name))
    return [cell for cell in dict.fromkeys(cells) if cell and as_number(cell) is None]


def _doubts(table: Columns, value: str, u: str | None) -> list[str]:
    notes = oversights.pooled_analytes(table, ()) and [
        "The table holds several analytes, and all are held against the same limits. If each has "
        "its own, keep the rows of one."
    ]
    is_diluted = (
        table.find("dilution") and table.find("result") and (table["dilution"].values != 1).any()
    )
    if table.find(value) == "found" and is_diluted:
        notes.append(
            "The column 'found' is in the measured solution, before the dilution factor. For the "
            "samples themselves, assess 'result'."
        )
    if u and table.find("mean_status") and table.find(u) in ("u", "mean_u"):
        notes.append(
            f"A run's {u!r} covers only the curve and the readings, so it is no measurement "
            "uncertainty. Give that of the whole method."
        )
    if u == "u" and table.find(u) == "U":
        raise OptionError(
            "The column U may hold expanded uncertainties. If they are standard ones, say ",
            Choice("u", "U"),
            ".",
        )
    return notes


def result_table(whole: Columns, value: str, u: str | None, *, has_dof: bool) -> ResultTable:
    """`u` is the column of the uncertainties, if they are one."""
    if whole.is_run:
        raise OptionError(
            "A run holds standards, exclusions and dilutions. Quantify it first, and "
            "assess the samples' results."
        )
    needed = [value, u] if u else [value]
    positions, left_out = _samples(whole)
    if is_mean := whole.find(value) == "mean_result":
        positions = positions[_one_row_each(whole.take(positions))]
    table = whole.take(positions)
    notes = [*whole.notes, *_doubts(table, value, u)]
    notes += [] if is_mean else _repeated_injections(table)
    if not has_dof and table.find("dof"):
        advice = Option("dof", with_flag=True)
        notes.append(f"The column dof was not used, so u counts as exactly known. Give {advice}.")
    withheld = statuses.reasons_to_withhold(table, is_mean=is_mean)
    is_lost = table.gaps(needed) & (withheld == "")
    if is_lost.any():
        # A withheld result is not dropped, so its gap is none.
        is_told = (withheld == "") | ~table.gaps(needed)
        notes += table.take(is_told).complete(needed)[1]
    omitted = Omitted(tuple(left_out), int(is_lost.sum()), 0, len(table))
    table, withheld = table.take(~is_lost), withheld[~is_lost]
    cautions = statuses.texts_in(table, "caution")
    cautions = np.where(
        cautions == "", statuses.out_of_range(statuses.texts_in(table, "flag")), cautions
    )
    if (withheld != "").any():
        notes.append(
            f"There is no result to decide on in {table.where(withheld != '')} "
            f"({listing(dict.fromkeys(withheld[withheld != ''].tolist()))}), so that is undecided."
        )
    if (doubtful := (cautions != "") & (withheld == "")).any():
        notes.append(
            f"The result in {table.where(doubtful)} is marked as doubtful "
            f"({listing(dict.fromkeys(cautions[doubtful].tolist()))}), and so is its decision."
        )
    return ResultTable(table, positions[~is_lost], withheld, cautions, notes, omitted)
