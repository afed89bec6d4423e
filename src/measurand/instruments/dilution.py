"""Whether the vendor's concentration holds the dilution factor, so that it is applied once."""

from collections.abc import Mapping

import numpy as np

from measurand.instruments.export import AFTER_DILUTION, BEFORE_DILUTION, REPORTED_DILUTION, Export
from measurand.tables.columns import Array, Columns
from measurand.tables.vocabulary import heading_key


def stated_factors(
    export: Export, headings: Mapping[str, str], dilution: Array
) -> dict[str, Array]:
    """The column of the factors in `reported`, if the layout knows them.

    They are the export's own, whatever the user supplies later.
    """
    key = heading_key(headings.get("reported", ""))
    if key in export.meanings.get(BEFORE_DILUTION, ()):
        return {REPORTED_DILUTION: np.ones(len(export))}
    is_own = heading_key(headings.get("dilution", "")) in (
        "dilution",
        *export.meanings.get("dilution", ()),
    )
    if is_own and key in export.meanings.get(AFTER_DILUTION, ()):
        return {REPORTED_DILUTION: np.where(dilution > 0, dilution, 1.0)}
    return {}


def factors_in_reported(run: Columns) -> Array:
    """NaN where it is not known."""
    if REPORTED_DILUTION not in run.columns:
        return np.full(len(run), np.nan)
    factors = run.numbers(REPORTED_DILUTION)
    return np.where(factors > 0, factors, np.nan)


def with_reported(run: Columns, *, diluted: bool) -> Columns:
    """With `reported` times the run's dilution, or as it is in the measured solution.

    It stays as it is where its own factor is not known.
    """
    if not run.is_run or REPORTED_DILUTION not in run.columns:
        return run
    held = factors_in_reported(run)
    wanted = np.where(np.isnan(held), np.nan, run.numbers("dilution") if diluted else 1.0)
    reported = run.numbers("reported") * np.nan_to_num(wanted / held, nan=1.0)
    return run.with_column("reported", reported).with_column(REPORTED_DILUTION, wanted)
