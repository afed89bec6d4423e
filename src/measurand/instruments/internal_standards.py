"""Pair each analyte with its internal standard, by what the file shows or the user says."""

from collections.abc import Mapping

import numpy as np

from measurand.errors import Argument, DataError, Option, OptionError
from measurand.errors.wording import listing, suggestion
from measurand.instruments.draft import Draft
from measurand.instruments.export import INTERNAL_STANDARD, KIND, PARTNER, text_of
from measurand.tables.cells import folded
from measurand.tables.columns import Array
from measurand.tables.worksheets import distinct, is_empty, mapped, objects


class _Compounds:
    """Each compound's response in each injection."""

    def __init__(self, draft: Draft) -> None:
        self.codes, self.names = distinct(draft["analyte"])
        self.draft, self.places = draft, draft["place"]
        order = np.argsort(self.codes, kind="stable")
        self.rows = np.split(order, np.bincount(self.codes).cumsum()[:-1])

    def responses(self, code: int) -> Array:
        """By place, with NaN where the compound has no peak or no row."""
        responses = np.full(self.places.max() + 1, np.nan)
        responses[self.places[self.rows[code]]] = self.draft["response"][self.rows[code]]
        return responses

    def code(self, name: object) -> int:
        for spell in (text_of, lambda name: folded(text_of(name))):
            matches = [n for n, known in enumerate(self.names) if spell(known) == spell(name)]
            if len(matches) == 1:
                return matches[0]
        raise DataError(
            Option("istd"),
            f" names {name!r}, which is not a compound of the export."
            f"{suggestion(name, self.names)} It has {listing(map(repr, self.names), 20)}.",
        )


def pair(draft: Draft, given: str | Mapping[str, str] | None) -> None:
    """Fill in `istd`, and mark the internal standards' own rows."""
    compounds = _Compounds(draft)
    is_istd = np.bincount(compounds.codes, draft[KIND] == INTERNAL_STANDARD) > 0
    has_istd = np.bincount(compounds.codes, ~np.isnan(draft["istd"])) > 0
    position = {name: code for code, name in enumerate(compounds.names)}
    named = mapped(draft[PARTNER], lambda name: position.get(name, -1), -1).astype(int)
    partners = np.full(len(position), -1)
    partners[compounds.codes[named >= 0]] = named[named >= 0]
    partners[partners == np.arange(len(partners))] = -1
    is_istd[partners[partners >= 0]] = True
    if has_istd.any():
        _find_by_areas(compounds, has_istd, is_istd, partners)
    if not np.isnan(draft["ratio"]).all():
        _find_by_ratios(compounds, ~has_istd & ~is_istd & (partners < 0), is_istd, partners)
    chosen = _chosen(compounds, given, is_istd)
    for analyte, partner in chosen.items():
        partners[analyte], has_istd[analyte], is_istd[partner] = partner, False, True
        is_istd[analyte] = False
    for partner in np.unique(partners[(partners >= 0) & ~has_istd]).tolist():
        rows = ((partners == partner) & ~has_istd)[compounds.codes]
        responses = compounds.responses(partner)[compounds.places[rows]]
        draft["istd"][rows] = np.where(responses > 0, responses, np.nan)
    _refuse_idle(compounds, chosen)
    _derive_from_ratios(draft, ((partners < 0) & ~has_istd & ~is_istd)[compounds.codes])
    names = objects([*compounds.names, None])[partners[compounds.codes]]
    draft.columns[PARTNER] = np.where(is_empty(names), draft[PARTNER], names)
    draft[KIND][is_istd[compounds.codes]] = INTERNAL_STANDARD
    draft[KIND][~is_istd[compounds.codes]] = None


def _chosen(
    compounds: _Compounds, given: str | Mapping[str, str] | None, is_istd: Array
) -> dict[int, int]:
    if given is None:
        return {}
    if isinstance(given, str):
        partner = compounds.code(given)
        return {code: partner for code in np.flatnonzero(~is_istd).tolist() if code != partner}
    if not isinstance(given, Mapping):
        raise OptionError(
            Argument("istd"), " must be a compound's name, or a dict that gives each analyte's."
        )
    pairs = {compounds.code(analyte): compounds.code(istd) for analyte, istd in given.items()}
    if both := pairs.keys() & {*pairs.values()}:
        raise OptionError(
            Option("istd"),
            f" has {compounds.names[both.pop()]!r} as an analyte and as an internal "
            "standard. It can be only one.",
        )
    return pairs


def _refuse_idle(compounds: _Compounds, chosen: dict[int, int]) -> None:
    """What the user names must divide something."""
    for analyte, partner in chosen.items():
        if np.isnan(compounds.draft["istd"][compounds.rows[analyte]]).all():
            raise DataError(
                Option("istd"),
                f" gives {compounds.names[partner]!r} to {compounds.names[analyte]!r}, but no "
                "injection has responses of both. Export them, or name an internal standard only "
                "for the analytes that were measured with it.",
            )


def _find_by_areas(compounds: _Compounds, has_istd: Array, is_istd: Array, partners: Array) -> None:
    """A compound whose areas stand in others' column of internal standards is theirs."""
    draft, codes = compounds.draft, compounds.codes
    is_itself = np.bincount(codes, draft["istd"] == draft["response"])
    candidates = ~has_istd | (is_itself == np.bincount(codes, ~np.isnan(draft["istd"])))
    listed = np.flatnonzero(~np.isnan(draft["istd"]) & ~candidates[codes])
    areas, places, owners = draft["istd"][listed], compounds.places[listed], codes[listed]
    totals = np.bincount(owners, minlength=len(partners))
    for code in np.flatnonzero(candidates).tolist():
        own = compounds.responses(code)
        # A compound's own areas may be printed with fewer decimals than the divisors.
        rounding = np.clip(half_unit(own[~np.isnan(own)]), 1e-9 * areas, 5e-3 * areas)
        same = np.abs(own[places] - areas) <= 1.001 * rounding
        served = (2 * np.bincount(owners, same, len(partners)) > totals) & (partners < 0)
        partners[served] = code
        is_istd[code] |= served.any()


def _find_by_ratios(
    compounds: _Compounds, unpaired: Array, is_istd: Array, partners: Array
) -> None:
    """The vendor's ratio shows which of the internal standards it divided by."""
    candidates = np.flatnonzero(is_istd)
    if not len(candidates):
        return
    draft = compounds.draft
    table = np.array([compounds.responses(code) for code in candidates.tolist()])
    for code in np.flatnonzero(unpaired).tolist():
        rows = compounds.rows[code]
        rows = rows[(draft["ratio"][rows] > 0) & (draft["response"][rows] > 0)]
        if not len(rows):
            continue
        ratios = draft["ratio"][rows]
        with np.errstate(all="ignore"):
            gaps = np.abs(draft["response"][rows] / table[:, compounds.places[rows]] - ratios)
        fits = (gaps <= half_unit(ratios) + 2e-3 * ratios).mean(axis=1) >= 0.9
        if fits.sum() == 1:
            partners[code] = candidates[fits][0]


def half_unit(numbers: Array) -> float:
    """Half a unit of the last decimal that these numbers were rounded to."""
    exact = (np.allclose(numbers.round(n), numbers, rtol=1e-12, atol=0) for n in range(9))
    return 0.5 * 10.0 ** -next((n for n, is_exact in enumerate(exact) if is_exact), 9)


def _derive_from_ratios(draft: Draft, unpaired: Array) -> None:
    """Where an export gives a ratio and not its divisor, `response/istd` is that ratio."""
    if (draft[KIND] == INTERNAL_STANDARD).any():
        return
    rows = unpaired & (draft["ratio"] > 0) & (draft["response"] > 0)
    rows &= draft["ratio"] != draft["response"]
    if rows.any():
        draft["istd"][rows] = draft["response"][rows] / draft["ratio"][rows]
        draft.notes.append(
            "The export has no areas of the internal standards, so they were worked out from its "
            "rounded ratios. Export the areas for exact results."
        )
