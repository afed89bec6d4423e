"""What a file's headings and names suggest. Every guess is shown in a control."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from measurand.app.curves import formula_of
from measurand.app.study import Study
from measurand.app.survey import Survey
from measurand.errors import MeasurandError
from measurand.formula.tree import Name, unparse
from measurand.instruments.draft import COLUMNS
from measurand.jobs.protocol import Content
from measurand.tables.columns import Columns
from measurand.tables.roles import suggested_role
from measurand.tables.vocabulary import HINTS, suggests

_NUMBERS = ("istd", "reported", "response", "nominal", "dilution")
AMOUNT = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?(?:pp[mbt]|[munpµμ]g ?/? ?k?[mµ]?[lg])", re.I)
_EVIDENCE = {
    "proficiency": "assigned",
    "reference_materials": "certified",
    "recoveries": "recover|added",
    "duplicates": r"duplicate|(?<!\d)2 ?(\(.*\))?$|second",
}
_MOST_SPARE = 8
"""A table with more columns of numbers that mean nothing else has one for each analyte."""


def matching(pattern: str, headings: Iterable[str]) -> list[str]:
    return [h for h in headings if re.search(pattern, h.replace("_", " "), re.IGNORECASE)]


def _sounding(meaning: str, headings: Iterable[str]) -> list[str]:
    return [heading for heading in headings if suggests(heading, meaning)]


def _holds_numbers(table: Columns, heading: str) -> bool:
    try:
        if not table.is_text(heading):
            return True
    except MeasurandError:
        # Two columns have this heading, so neither can be used.
        return False
    cells = table[heading].to_array()[~table[heading].missing]
    return 2 * sum(bool(re.fullmatch(r"[-+\d.,eE ]+", str(cell))) for cell in cells) > len(cells)


def _holds_amounts(table: Columns, heading: str) -> bool:
    """Numbers, and not just 1, 2, 3 and so on."""
    if table.is_text(heading):
        return False
    values = set(table.numbers(heading)[~table[heading].missing].tolist())
    return not values <= set(range(len(values) + 1))


def _is_near(table: Columns, heading: str, other: str) -> bool:
    """Whether most of its numbers are within a factor of two of the other column's."""
    if table.is_text(heading) or table.is_text(other):
        return False
    own, others = table.numbers(heading), table.numbers(other)
    return bool(2 * ((2 * own > others) & (own < 2 * others)).sum() > len(table))


def likely_replicates(table: Columns) -> list[str]:
    found = matching(r"^(rep\w*|r|result|wdh|wiederholung)\W*\d+$", table.columns)
    return found if len(found) > 1 else []


def likely_columns(table: Columns, found: Mapping[str, str]) -> dict[str, str]:
    """For those of a run's columns that the reader did not find."""
    free = [heading for heading in table.columns if heading not in found.values()]
    likely = {}
    for name in HINTS:
        fitting = _sounding(name, free)
        if name != "series":
            fitting = [h for h in fitting if _holds_numbers(table, h) == (name in _NUMBERS)]
        if fitting and name not in found:
            likely[name] = fitting[0]
            free.remove(fitting[0])
    if (level := found.get("level")) and "nominal" not in {*likely, *found}:
        likely |= {"nominal": level} if _holds_amounts(table, level) else {}
    spare = [heading for heading in free if _holds_numbers(table, heading)]
    if len(spare) > _MOST_SPARE and not {"response", "reported", "analyte"} & {*found}:
        return {n: h for n, h in likely.items() if n not in ("response", "reported", "istd")}
    # Of several, none is picked: the others would be analytes that are lost.
    is_clear = len(spare) == 1 or (spare and "analyte" in {*likely, *found})
    if is_clear and not {"response", "reported"} & {*likely, *found}:
        nominal = likely.get("nominal") or found.get("nominal")
        likely["reported" if nominal and _is_near(table, spare[-1], nominal) else "response"] = (
            spare[-1]
        )
    return likely


def likely_role(name: str) -> str:
    return suggested_role(name) or ("standard" if AMOUNT.search(name) else "unknown")


def levels_of(survey: Survey) -> dict[str, str]:
    """The standards and QCs without a nominal value: the name of each, with that of its sample."""
    rows = survey.rows[survey.rows["role"].isin(["standard", "qc", "anchor"])]
    rows = rows.sort_values("role", key=lambda roles: roles == "qc", kind="stable")
    has_levels = "level" in rows and rows["level"].notna().all()
    is_clear = has_levels and rows.groupby("level")["role"].nunique().max() == 1
    names = rows["level" if is_clear else "sample"]
    return dict(zip(map(str, names), map(str, rows["sample"]), strict=True))


def later_replicates(name: str, names: Iterable[str]) -> list[str]:
    """LQC-2 and LQC-3 for LQC-1. The number in QC-1 may be a level, so that has none."""
    stem = name.rstrip("0123456789")
    if stem == name or not matching(r"\b([lmh]qc|[lu]loq|low|mid|med(ium)?|high)\b", [stem]):
        return []
    alike = [other for other in names if other.rstrip("0123456789") == stem]
    return alike[alike.index(name) + 1 :] if name in alike else []


def added_nominal(survey: Survey) -> str:
    """The column of concentrations that a table of samples added under a heading of its own."""
    if survey.run is None:
        return ""
    rows = survey.rows
    added = [str(name) for name in rows if name not in {*COLUMNS, *survey.headings}]
    numbers = [h for h in _sounding("nominal", added) if rows[h].dtype.kind == "f"]
    return next((h for h in numbers if rows.groupby("sample")[h].nunique().max() == 1), "")


def likely_evidence(table: Columns) -> str:
    """Which option of the top-down estimate a table is for."""
    fitting = (name for name, pattern in _EVIDENCE.items() if matching(pattern, table.columns))
    return next(fitting, "precision")


def likely_sheets(tables: Mapping[str, Columns]) -> dict[str, str]:
    """The sheet for each kind of evidence."""
    likely: dict[str, str] = {}
    for name in dict.fromkeys([*matching("[ck]ontr|chart|qc", tables), *tables]):
        table = tables[name]
        if any(_holds_numbers(table, heading) for heading in table.columns):
            likely.setdefault(likely_evidence(table), name)
    return likely


def is_quality_data(tables: Mapping[str, Columns]) -> bool:
    likely = likely_sheets(tables)
    has_duplicates = bool(matching("dupl", [likely.get("duplicates", "")]))
    return has_duplicates or bool(likely.keys() & {"proficiency", "reference_materials"})


def likely_task(survey: Survey) -> str:
    roles, table = survey.labels("role"), survey.table
    if table is not None and not {"standard", "qc"} & {*roles}:
        sizes = matching(r"^(u|half width|distribution)$|uncertainty", table.columns)
        if sizes and matching(r"^(name|symbol|input|(input )?quantity|variable)$", table.columns):
            return "budget"
        columns = {*likely_columns(table, survey.found), *survey.found}
        if likely_evidence(table) in ("proficiency", "reference_materials"):
            return "top-down"
        if not columns & {"nominal", "role", "sample", "well"} and not survey.has("well"):
            return "chart"
        if "nominal" in columns and (likely_replicates(table) or "response" not in columns):
            return "validate"
    is_study = len(survey.labels("series")) > 1 or survey.has("experiment")
    return "validate" if "qc" in roles and (is_study or not survey.has("response")) else "quantify"


def settings_for_run(study: Study, survey: Survey) -> Content:
    rows = survey.rows
    standards = rows["nominal"][(rows["role"] == "standard") & (rows["nominal"] > 0)]
    signal = survey.signal
    if survey.has("reported") and not (survey.has("response") and len(standards)):
        signal = "reported" if study.task == "validate" else signal
    curve = "logistic4" if survey.is_plate else "line"
    settings: dict[str, object] = {"model": formula_of(signal, curve)}
    is_wide = len(standards) and standards.max() > 20 * standards.min()
    if is_wide and signal != "reported" and not survey.is_plate:
        settings["weights"] = "1/x^2"
    if len(units := survey.labels("unit")) == 1:
        settings["unit"] = units[0]
    if study.task == "quantify":
        guideline = "ich-m10-lba" if survey.is_plate else "ich-m10"
        return settings | {"guideline": guideline if "qc" in survey.labels("role") else ""}
    guideline = "ich-q2" if len(survey.labels("series")) == 1 else ""
    return settings | {"guideline": guideline, "layout": "auto"}


def chart_formula(result: str, run: str) -> str:
    return f"{unparse(Name(result))} ~ {unparse(Name(run)) if run else 1}"


def chart_columns(formula: object, headings: Sequence[str]) -> tuple[str, str]:
    """Its result and its run. Both are empty for a formula of the visitor's own."""
    left, _, right = map(str.strip, str(formula).partition("~"))
    spelt = {unparse(Name(heading)): heading for heading in headings} | {"1": ""}
    return (spelt[left], spelt[right]) if left in spelt and right in spelt else ("", "")


def settings_for_chart(table: Columns) -> Content:
    runs = _sounding("series", table.columns)
    numbers = [h for h in table.columns if h not in runs and _holds_numbers(table, h)]
    results = matching(HINTS["reported"] + "|value|conc", numbers) or numbers[-1:]
    groups = [
        *_sounding("analyte", table.columns),
        *matching("control|material|level", table.columns),
    ]
    settings: dict[str, object] = {"by": next(filter(table.is_text, groups), "")}
    if results:
        settings["model"] = chart_formula(results[0], runs[0] if runs else "")
    return settings


def is_saved_result(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".json" or b'"format": "measurand"' in file.read(100)
