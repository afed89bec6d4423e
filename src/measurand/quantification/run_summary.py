"""The summary of a quantified run."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from measurand.calibration.inverse_prediction import LOPSIDED
from measurand.calibration.run_standards import NO_ISTD, SATURATED
from measurand.display.numbers import nominal, number, percent, titled, with_unit
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors.wording import plural
from measurand.guidelines.checks import check_grid, objections, outcome_of
from measurand.guidelines.guideline import Guideline
from measurand.instruments import preparations, selection
from measurand.instruments.export import UNNAMED
from measurand.numerics import Array
from measurand.quantification.acceptance import DILUTION_FAILS, Acceptance
from measurand.quantification.injections import Injections
from measurand.quantification.replicates import replicates_of
from measurand.tables.statuses import (
    ABOVE,
    BELOW,
    EXCLUDED,
    REJECTED,
    RUN_WORDS,
    UNDETECTED,
    UNREAD,
    WITHOUT_ISTD,
)


def _limit(value: float) -> str:
    """With two digits at least, so that 1 reads as the measured 1.0."""
    text = nominal(value)
    return text if len(text.replace(".", "").lstrip("0")) > 1 else number(value, 2)


def bounds(columns: Mapping[str, Array], span: tuple[float, float]) -> list[str]:
    """Outside the range, a result is the end of the range times its dilution. Empty inside it."""
    signs = {BELOW: ("<", span[0]), ABOVE: (">", span[1])}
    return [
        f"{signs[status][0]} {_limit(signs[status][1] * dilution)}" if status in signs else ""
        for status, dilution in zip(columns["status"], columns["dilution"], strict=True)
    ]


def _results(columns: Mapping[str, Array], span: tuple[float, float]) -> list[str]:
    pairs = zip(bounds(columns, span), columns["result"], strict=True)
    return [bound or number(result) for bound, result in pairs]


def _vendors(columns: Mapping[str, Array]) -> list[str]:
    return list(map(number, columns.get("vendor", ())))


def _nominals(values: Array) -> list[str]:
    return ["" if math.isnan(value) else nominal(value) for value in values]


def _percents(values: Array) -> list[str]:
    return ["" if math.isnan(value) else percent(value, 1) for value in values]


def _grid(heading: str, cells: Mapping[str, list[str] | Array]) -> Grid:
    return Grid.of_filled(heading, cells, ["well", "sample", "role", "status", "caution"])


def _dilutions(columns: Mapping[str, Array]) -> list[str]:
    return _nominals(np.where(columns["dilution"] == 1, np.nan, columns["dilution"]))


def _with_failures(status: Array, passed: Array | None) -> Array:
    status = status.copy()
    if passed is not None:
        fails = (passed == 0) & (status != REJECTED) & (status != EXCLUDED)
        status[fails] = [f"FAILS, {text}".removesuffix(", ") for text in status[fails]]
    return status


def _reading_order(samples: Mapping[str, Array]) -> list[int]:
    """Standards, QCs and then the rest, so that a sample's dilutions stand together."""
    ranks = {"standard": 0, "anchor": 0, "qc": 1}

    def place(row: int) -> tuple[int, float, list[str], float]:
        parts = re.split("([0-9]+)", str(samples["sample"][row]).casefold())
        name = [part.zfill(20) if part.isdigit() else part for part in parts]
        level = float(np.nan_to_num(samples["nominal"][row]))
        return ranks.get(samples["role"][row], 2), level, name, samples["dilution"][row]

    return sorted(np.flatnonzero(~np.isin(samples["role"], ["blank", "zero"])).tolist(), key=place)


def _injection_grid(
    columns: Mapping[str, Array], span: tuple[float, float], passed: Array | None, unit: str
) -> Grid:
    status = columns["status"].copy()
    status[(status == UNDETECTED) & (columns["reason"] == NO_ISTD)] = (
        f"{UNDETECTED}, {WITHOUT_ISTD}"
    )
    status = _with_failures(status, passed)
    place = {"well": columns["well"]} if "well" in columns else {"no.": columns["injection"]}
    cells: dict[str, list[str] | Array] = {
        **place,
        "sample": columns["sample"],
        "role": columns["role"],
        "nominal": _nominals(columns["nominal"]),
        "found": list(map(number, columns["found"])),
        "dilution": _dilutions(columns),
        "result": _results(columns, span),
        "vendor": _vendors(columns),
        "accuracy": _percents(columns["accuracy"]),
        "status": status,
        "caution": columns["caution"],
    }
    return _grid(titled("Injections" if "well" not in columns else "Wells", unit), cells)


def _sample_grid(
    columns: Mapping[str, Array], span: tuple[float, float], unit: str, confidence: float
) -> Grid:
    intervals = [
        "" if math.isnan(low) else f"{number(low)} to {number(high)}"
        for low, high in zip(columns["lower"], columns["upper"], strict=True)
    ]
    cells: dict[str, list[str] | Array] = {
        "sample": columns["sample"],
        "nominal": _nominals(columns["nominal"]),
        "dilution": _dilutions(columns),
        "n": columns["n"],
        "mean result": _results(columns, span),
        "vendor": _vendors(columns),
        "CV": _percents(np.where(columns["status"] == BELOW, np.nan, columns["cv"])),
        "accuracy": _percents(columns["accuracy"]),
        f"{percent(confidence)} interval": intervals,
        "status": columns["status"],
        "caution": columns["caution"],
    }
    return _grid(titled("Means of replicates", unit), cells)


def _losses(injections: Injections) -> list[str]:
    run, reasons = injections.run, injections.reasons
    fates = {
        "rejected": injections.status == REJECTED,
        "excluded": injections.status == EXCLUDED,
        "without a peak": injections.status == UNDETECTED,
        "without a reading": injections.status == UNREAD,
        "without internal standard": injections.status == WITHOUT_ISTD,
        "saturated": reasons == SATURATED,
    }
    unit = " well" if "well" in run.columns else ""
    known = injections.levels > 0
    losses = [
        f"{plural(count, kind + unit)} {fate}"
        for role, kind in (("standard", "standard"), ("qc", "QC"))
        for fate, rows in fates.items()
        if (count := int((rows & known & selection.with_role(run, role)).sum()))
    ]
    if withheld := int((reasons == DILUTION_FAILS).sum()):
        losses.append(f"{plural(withheld, 'diluted result')} withheld because dilution QCs fail")
    return losses


def _in_doubt(samples: Mapping[str, Array]) -> list[str]:
    marks = samples["caution"][(samples["caution"] != "") & (samples["status"] == "")].tolist()
    reasons = dict.fromkeys(reason for mark in marks for reason in mark.split("; "))
    return [f"{plural(len(marks), 'result')} in doubt ({', '.join(reasons)})"] if marks else []


def _verdict(acceptance: Acceptance, losses: list[str], title: str, span: str) -> str:
    checks = acceptance.checks
    outcome = outcome_of(checks)
    if outcome == "pass":
        despite = f", with {' and '.join(losses)}" if losses else ""
        despite += f", although {acceptance.unchecked}" if acceptance.unchecked else ""
        return f"The run is accepted under {title}{despite}. Its range is {span}."
    why = objections(checks)
    return (
        f"The run is {RUN_WORDS[outcome]} under {title}: {why}. Its results must not be reported."
    )


def summarise(
    curve: Summary,
    columns: Mapping[str, Array],
    samples: Mapping[str, Array],
    injections: Injections,
    acceptance: Acceptance | None,
    guideline: Guideline | None,
    unit: str,
    confidence: float,
    is_lopsided: bool,
) -> Summary:
    run, ends = injections.run, injections.range
    span = with_unit(f"{nominal(ends[0])} to {nominal(ends[1])}", unit)
    curve_facts, parameters = curve.blocks[:2]
    assert isinstance(curve_facts, Facts) and isinstance(parameters, Grid)
    facts = {name.capitalize(): str(run[name].to_array()[0]) for name in ("analyte", "series")}
    if facts["Analyte"] == UNNAMED:
        del facts["Analyte"]
    if selection.is_marked(run, "internal_standard").any():
        partner = "Reference reading" if "well" in run.columns else "Internal standard"
        facts[partner] = str(run["internal_standard"].to_array()[0])
    if "subtracted_blank" in run.columns:
        facts["Blank"] = (
            f"{number(run.numbers('subtracted_blank')[0])}, subtracted from all responses"
        )
    curve_values = {name: text for name, text in curve_facts.values.items() if name != "AIC"}
    blocks: list[Block] = [Facts("", {**facts, **curve_values, "Range": span})]
    blocks += [check_grid(acceptance.checks)] if acceptance else []
    blocks += [
        replace(parameters, heading="Curve"),
        _injection_grid(columns, ends, acceptance.passed if acceptance else None, unit),
    ]
    remarks = [
        *(acceptance.remarks if acceptance else ()),
        *preparations.counted_once(run),
        key("u"),
    ]
    if len(samples["n"]) < len(run):
        order = _reading_order(samples)
        chosen = {name: column[order] for name, column in samples.items()}
        if acceptance and injections.by_mean:
            passed = acceptance.passed[replicates_of(injections).first]
            chosen["status"] = _with_failures(chosen["status"], passed[order])
        # On a plate the means are the results, so they come before the wells.
        place = len(blocks) - ("well" in run.columns)
        blocks.insert(place, _sample_grid(chosen, ends, unit, confidence))
        remarks.append("An interval covers the curve and the scatter of the readings, no more.")
        if (chosen["lower"] < 0).any() and not injections.fitted.curve.is_line:
            remarks.append('For intervals that stay above zero, use interval="inversion".')
        elif is_lopsided:
            remarks.append(LOPSIDED)
    if (columns["dilution"] != 1).any():
        remarks.append("The range applies to what was found, before the dilution factor.")
    shown = selection.with_role(run, "standard", "anchor") | (injections.status == EXCLUDED)
    own = shown & ~selection.is_excluded(run) | (injections.status == REJECTED)
    left_out = [
        *selection.exclusions(run),
        *selection.described(run, np.where(own, injections.reasons, "")),
    ]
    doubts = _in_doubt(samples)
    verdict = ", with ".join([f"The range is {span}", *doubts])
    verdict += ". No guideline was given, so the run is not judged."
    if acceptance and guideline:
        verdict = _verdict(acceptance, _losses(injections) + doubts, guideline.title, span)
    if apart := len(set(injections.preparations[injections.disagree].tolist())):
        verdict += f" The injections of {plural(apart, 'preparation')} disagree."
    sources = [
        *curve.sources,
        *([f"{guideline.source}."] if guideline and guideline.source else []),
    ]
    return Summary("Run", blocks, verdict, remarks, sources, left_out=left_out)
