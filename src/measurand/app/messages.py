"""The library's messages, with their options spelt as the page's labels."""

import re
from typing import NamedTuple

from measurand.app.folder import Folder
from measurand.app.study import Study
from measurand.errors import FitError, FormulaError, MeasurandError, Option, options_of, spelt
from measurand.reporting.plain_words import in_words, spaced

LABELS = {
    "absolute_below": "Absolute below this concentration",
    "acceptance": "Acceptance limit",
    "baseline": "Baseline that sets the limits",
    "by": "A chart for each",
    "confidence": "Confidence",
    "content": "Share of future results",
    "convert_units": "Convert and check units",
    "correction": "Correction for recovery",
    "coverage": "Coverage probability",
    "day_first": "Order in dates",
    "decimal": "Decimal sign",
    "duplicates": "Routine duplicates",
    "unused": "Columns that do not matter",
    "fill": "Columns whose empty cells repeat the one above",
    "footer": "Rows to leave out at the end",
    "guideline": "Judge by",
    "header": "Row of the column names",
    "istd": "Internal standard",
    "k": "Coverage factor k",
    "legal_limit": "Legal limit (MRL or RPA)",
    "levels": "Nominal concentrations",
    "missing": "Cells that mean no value",
    "model": "Formula",
    "precision": "Control results",
    "precision_below": "SD below that concentration",
    "preparation": "Repeated injections",
    "proficiency": "Proficiency tests",
    "prohibited": "The substance is prohibited",
    "relative": "In per cent of the result",
    "roles": "Sample types",
    "samples": "Table of samples",
    "scope": "Experiments of a partial validation",
    "screening": "Screening target",
    "sd": "SD of one result",
    "skip": "Other rows to leave out",
    "subtract_blank": "Subtract the blanks' mean",
    "target": "Target value",
    "u_added": "Uncertainty of the spike",
    "wide": "Replicates that stand side by side",
}
FAULT = (
    "This is a fault in measurand, and nothing that you entered is lost. Please report it, with "
    "what is printed in the window where the page was started."
)


class Problem(NamedTuple):
    text: str
    controls: tuple[str, ...] = ()
    """Those that it concerns, the likeliest first."""


def label_of(name: str) -> str:
    return LABELS.get(name) or spaced(name).capitalize()


def with_labels(text: str) -> str:
    """A warning's options, as the page calls them."""

    def label(match: re.Match[str]) -> str:
        return f"“{label_of(match[1].replace(' ', '_'))}”"

    text = re.sub(r"(?<=If that is wrong, )give(?= the option “[a-z ]+”\.)", "change", text)
    return re.sub(r"[Tt]he option “([a-z ]+)”", label, text)


def _as_label(option: Option) -> str:
    label = f"“{label_of(option.name)}”"
    is_example = option.name == "unit" and isinstance(option.value, str) and option.value
    return f"{option.value} under {label}" if is_example else label


def _suspects(error: MeasurandError, study: Study) -> list[str]:
    """For a message that names no option: those that it speaks of."""
    text, weights = str(error), str(study.options.get("weights") or "")
    if study.task == "budget":
        return ["grid" if re.search(r"\b[Rr]ow \d|^Input ", text) else "model"]
    if "validation.criteria." in text:
        return ["limits"]
    column = re.search(r"no column '([^']+)'", text)
    if weights and (re.search(r"\b[Ww]eights?\b", text) or (column and column[1] in weights)):
        is_in_model = column and column[1] in str(study.options.get("model"))
        return ["model" if is_in_model else "weights"]
    is_of_curve = column or re.search(r"\b(curve|formula|model)\b", text)
    return ["model"] if is_of_curve or isinstance(error, FormulaError | FitError) else []


def problem_of(error: MeasurandError, study: Study, folder: Folder) -> Problem:
    text = in_words(folder.without_paths(spelt(error, _as_label)))
    # The page can take neither a flag nor a function.
    text = re.sub(r" \(--[a-z-]+\)| For any other layout, pass [^.]*\.", "", text)
    text = re.sub(r"^No \w+ could be fitted \((.+)\)\. For '\1': ", "", text)
    text = text.replace(", or pass your own in “Functions”", "").replace(", as in “", ", under “")
    text = re.sub(
        r"In the guideline, validation\.criteria\.(\w+) has a lower limit .* above its upper .*",
        lambda match: f"The lower limit for {spaced(match[1])} is above the upper one. Swap them.",
        text,
    )
    if "neither text nor a workbook" in text:
        return Problem(text, ("data",))
    names = [option.name for option in options_of(error)]
    names += re.findall(r"\(--([a-z_]+)\)", str(error).replace("-first", "_first"))
    return Problem(text, (*names, *_suspects(error, study)))
