"""Many verdicts at a glance, for a terminal and a report alike."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from measurand.errors.wording import plural

Verdict: TypeAlias = Literal["pass", "fail", "not assessed"]
State: TypeAlias = Literal["fail", "not fitted", "not assessed", "pass", "not judged"]

FEW = 12
"""So many results can each have their sentence in an overview."""
MOST_COLUMNS = 16
ONLY_COLUMN = "verdict"
"""The heading for a result that has a single verdict."""

WORDS: Mapping[State, str] = {
    "fail": "FAIL",
    "not fitted": "not fitted",
    "not assessed": "not assessed",
    "pass": "pass",
    "not judged": "",
}
"""In the order in which results are listed."""


class Standing(NamedTuple):
    """How one result came out."""

    name: str
    state: State
    sentence: str
    cells: Mapping[str, Verdict]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Without any verdict, nothing was assessed."""
    found = set(verdicts)
    return "fail" if "fail" in found else "pass" if found == {"pass"} else "not assessed"


def overall(states: Iterable[State]) -> State:
    """The worst of several results. One that judges nothing stands in no way."""
    return min(states, key=list(WORDS).index, default="not judged")


def rank(standing: Standing) -> int:
    """The key that puts failures first."""
    return list(WORDS).index(standing.state)


def is_doubtful(standing: Standing) -> bool:
    return standing.state not in ("pass", "not judged")


def first_sentence(verdict: str) -> str:
    return verdict.partition(". ")[0].rstrip(".")


def _all(count: int, noun: str) -> str:
    return f"All {plural(count, noun)}".replace("All 2 ", "Both ")


def counts_text(standings: Sequence[Standing], noun: str) -> str:
    """Of 150 analytes, 3 fail and 147 pass."""
    counts = Counter(standing.state for standing in standings)
    verbs: dict[State, tuple[str, str]] = {
        "fail": ("fails", "fail"),
        "not fitted": ("could not be fitted",) * 2,
        "not assessed": ("is not fully assessed", "are not fully assessed"),
        "pass": ("passes", "pass"),
        "not judged": ("has no verdict", "have no verdict"),
    }
    if len(standings) == 1:
        return f"The {noun} {verbs[standings[0].state][0]}."
    *others, last = (f"{n:,} {verbs[s][n > 1]}" for s in verbs if (n := counts[s]))
    if not others:
        if standings[0].state == "not judged":
            return f"There are {plural(len(standings), noun)}, none of them held against a limit."
        return f"{_all(len(standings), noun)} {verbs[standings[0].state][1]}."
    return f"Of {plural(len(standings), noun)}, {', '.join(others)} and {last}."


def columns_of(standings: Iterable[Standing]) -> list[str]:
    """All headings, each before those that follow it in its own result.

    There are none if the results have too little in common for one table.
    """
    columns: list[str] = []
    for headings in dict.fromkeys(tuple(standing.cells) for standing in standings):
        place = len(columns)
        for heading in reversed(headings):
            if heading not in columns:
                columns.insert(place, heading)
            place = columns.index(heading)
        if len(columns) > MOST_COLUMNS:
            return []
    return [] if columns == [ONLY_COLUMN] else _rising(columns)


def _rising(columns: list[str]) -> list[str]:
    """Levels of one unit go by size, since no one result need hold them all."""
    split = {name: name.partition(" ") for name in columns}
    try:
        sizes = {name: float(size) for name, (size, _, _) in split.items()}
    except ValueError:
        return columns
    is_one_unit = len({unit for _, _, unit in split.values()}) == 1
    return sorted(columns, key=sizes.__getitem__) if is_one_unit else columns


def lettered(columns: Sequence[str]) -> tuple[list[str], str]:
    """Letters in place of long headings, and their key."""
    letters = [chr(ord("A") + n) for n in range(len(columns))]
    key = "; ".join(f"{letter}: {name}" for letter, name in zip(letters, columns, strict=True))
    return letters, f"{key}."


def holders_of(texts: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    """Each text once, with the positions of the results that have it."""
    holders: dict[str, list[int]] = {}
    for position, own in enumerate(texts):
        for text in dict.fromkeys(own):
            holders.setdefault(text, []).append(position)
    return holders


def attributed(text: str, holders: Sequence[int], names: Sequence[str], noun: str) -> str:
    """A text, after the results that it holds for. None goes unnamed."""
    held = set(holders)
    others = [name for position, name in enumerate(names) if position not in held]
    if len(held) > 1 and not others:
        return f"{_all(len(names), noun)}: {text}"
    if len(held) > max(3, 2 * len(others)):
        return f"All {plural(len(names), noun)} but {'; '.join(others)}: {text}"
    return f"For {'; '.join(names[position] for position in holders)}: {text}"


def pointer(count: int) -> list[str]:
    """Stands among a result's warnings for those that were moved."""
    return [f"See the overview for {plural(count, 'warning')} shared with others."] if count else []
