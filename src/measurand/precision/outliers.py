"""The outlier tests of ISO 5725-2, and the sequence in which they remove results."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import NamedTuple, cast

import numpy as np

from measurand.numerics import Array
from measurand.numerics.ties import at_least, is_noise, levelled
from measurand.precision import critical_values as critical

Cells = Mapping[Hashable, Array]
"""Each laboratory's results."""


class Finding(NamedTuple):
    test: str
    labs: tuple[Hashable, ...]
    statistic: float
    critical_5: float
    critical_1: float

    @property
    def verdict(self) -> str:
        # The double test is significant when small, which shows in the order of its limits.
        sign = 1 if self.critical_1 > self.critical_5 else -1
        beyond = sum(sign * self.statistic > sign * c for c in (self.critical_5, self.critical_1))
        return ("", "straggler", "outlier")[beyond]


def _finding(
    test: str, labs: Iterable[Hashable], statistic: float, limit: Callable[..., float], *sizes: int
) -> Finding:
    return Finding(test, tuple(labs), float(statistic), limit(0.05, *sizes), limit(0.01, *sizes))


def usual_size(cells: Cells) -> int:
    return int(np.bincount([len(cell) for cell in cells.values() if len(cell) > 1]).argmax())


def cell_variances(cells: Cells) -> dict[Hashable, float]:
    return {
        lab: float((cell - cell[0]).var(ddof=1)) if varies(cell) else 0.0
        for lab, cell in cells.items()
        if len(cell) > 1
    }


def varies(values: Array) -> bool:
    return not is_noise(np.ptp(values), np.abs(values).max())


def cochran(cells: Cells) -> list[Finding]:
    variances = cell_variances(cells)
    if len(variances) < 2 or not (total := sum(variances.values())):
        return []
    # Of two that scatter alike, the one further from the others is taken, whatever their names.
    largest, centre = max(variances.values()) ** 0.5, float(np.mean(list(_means(cells).values())))
    tied = [lab for lab, v in variances.items() if at_least(v**0.5, largest, centre)]
    worst = max(tied, key=lambda lab: abs(cells[lab].mean() - centre))
    sizes = len(variances), usual_size(cells)
    return [_finding("Cochran", [worst], variances[worst] / total, critical.cochran, *sizes)]


def grubbs(values: Mapping[Hashable, float], suspects: int = 1) -> list[Finding]:
    """The single or double test, of the low and of the high end."""
    keys = sorted(values, key=values.__getitem__)
    ordered = np.array([values[key] for key in keys])
    if len(keys) < suspects + 2 or not varies(ordered):
        return []
    findings = []
    for side, order in (("low", slice(None)), ("high", slice(None, None, -1))):
        ends, sample = keys[order][:suspects], ordered[order]
        if suspects == 1:
            statistic = abs(sample[0] - sample.mean()) / sample.std(ddof=1)
            findings.append(_finding(f"Grubbs {side}", ends, statistic, critical.grubbs, len(keys)))
        else:
            statistic = sample[2:].var() * (len(keys) - 2) / (sample.var() * len(keys))
            name = f"double Grubbs {side}"
            findings.append(_finding(name, ends, statistic, critical.double_grubbs, len(keys)))
    return findings


def dixon(lab: Hashable, cell: Array) -> list[Finding]:
    """Of one laboratory's most remote result. Ties among the others say nothing, and are
    skipped.
    """
    gap, skipped = critical.dixon_form(len(cell))
    ratios = [
        (s[gap] - s[0]) / (s[-1 - skipped] - s[0])
        for s in (np.sort(cell), np.sort(-cell))
        if len(cell) > 2 and s[gap] < s[-1 - skipped]
    ]
    return [_finding("Dixon", [lab], max(ratios), critical.dixon, len(cell))] if ratios else []


def _means(cells: Cells) -> dict[Hashable, float]:
    means = levelled(np.array([cell.mean() for cell in cells.values()]))
    return dict(zip(cells, means.tolist(), strict=True))


def _outliers(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.verdict == "outlier"]


def all_tests(cells: Cells) -> list[Finding]:
    """One pass over the data as they are. Dixon's test is listed for the worst result and any
    significant.
    """
    single = grubbs(_means(cells))
    double = [] if _outliers(single) else grubbs(_means(cells), 2)
    within = [finding for lab, cell in cells.items() for finding in dixon(lab, cell)]
    within.sort(key=lambda finding: -finding.statistic / finding.critical_5)
    return cochran(cells) + single + double + within[:1] + [f for f in within[1:] if f.verdict]


class Removal(NamedTuple):
    lab: Hashable
    result: float | None
    """None where the whole laboratory goes."""
    reason: str


def _remote_result(cell: Array) -> int | None:
    """The position of an outlier within one laboratory, unless the others are all alike."""
    for finding in _outliers(grubbs(dict(enumerate(cell)))):
        position = cast(int, finding.labs[0])
        if varies(np.delete(cell, position)):
            return position
    return None


def removal_sequence(cells: Cells) -> tuple[dict[Hashable, Array], list[Removal]]:
    """Cochran's test, then Grubbs's, as in Feinberg and Rudaz (2024), 3.4.2."""
    kept, removed = dict(cells), []

    def drop(finding: Finding) -> None:
        for lab in finding.labs:
            del kept[lab]
            removed.append(Removal(lab, None, f"{finding.test} test"))

    while len(kept) > 3 and (suspect := [f for f in cochran(kept) if f.verdict]):
        (lab,) = suspect[0].labs
        if (remote := _remote_result(kept[lab])) is not None:
            result = float(kept[lab][remote])
            removed.append(Removal(lab, result, "Grubbs test within the laboratory"))
            kept[lab] = np.delete(kept[lab], remote)
        elif suspect[0].verdict == "outlier":
            drop(suspect[0])
        else:
            break
    before = len(kept)
    while len(kept) > 3 and (single := _outliers(grubbs(_means(kept)))):
        drop(max(single, key=lambda finding: finding.statistic))
    if len(kept) == before > 4 and (double := _outliers(grubbs(_means(kept), 2))):
        drop(min(double, key=lambda finding: finding.statistic))
    return kept, removed


def outlying_labs(cells: Cells) -> list[Hashable]:
    """Those that the sequence removes whole, or keeps only because they are of the last three."""
    kept, _ = removal_sequence(cells)
    labs = [lab for lab in cells if lab not in kept]
    if len(kept) == 3:
        # Grubbs's test flags the third of any three means, if rounding has made two equal.
        are_distinct = len(set(_means(kept).values())) == 3
        findings = cochran(kept) + (grubbs(_means(kept)) if are_distinct else [])
        labs += dict.fromkeys(finding.labs[0] for finding in _outliers(findings))
    return labs
