"""Run the level study in full, and rewrite its table in docs/verification.md.

It exits with status 1, and leaves the page alone, if any case misses without saying so.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

from level_study import all_cases, faults, simulate  # noqa: E402

PAGE = ROOT / "docs" / "verification.md"
HEADER = (
    "| Method | Designs | Stated, % | Real, % | Summary warns |\n| --- | --- | --- | --- | --- |\n"
)
TIMES = 10

cases = cache(all_cases)


def level_of(position):
    return simulate(cases()[position], TIMES)


def per_cent(share):
    return f"{100 * share:.{2 if share < 0.00995 else 1}f}"


def span(shares):
    ends = dict.fromkeys(map(per_cent, (min(shares), max(shares))))
    return " to ".join(ends)


def row(method, is_told, members):
    """Each stated probability beside the least and the most that its tails really had."""
    tails = {}
    for case, level in members:
        for stated, real in zip(case.stated.values(), level.real, strict=True):
            tails.setdefault(f"{100 * stated:.3g}", []).append(real)
    stated, real = "; ".join(tails), "; ".join(map(span, tails.values()))
    return f"| {method} | {len(members)} | {stated} | {real} | {'yes' * is_told} |\n"


def table(levels):
    groups = {}
    for case, level in zip(cases(), levels, strict=True):
        groups.setdefault(case.method, {}).setdefault(bool(case.told), []).append((case, level))
    rows = (row(method, told, own[told]) for method, own in groups.items() for told in sorted(own))
    return HEADER + "".join(rows)


def main():
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    levels, is_sound = [], True
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for case, level in zip(cases(), pool.map(level_of, range(len(cases()))), strict=True):
            tails = zip(case.stated, level.real, level.error, strict=True)
            found = ", ".join(f"{tail} {real:.2%} ± {error:.2%}" for tail, real, error in tails)
            missed = faults(case, level)
            print(
                f"{case}: {found}", *(f"  MISS {fault}" for fault in missed), sep="\n", flush=True
            )
            levels.append(level)
            is_sound &= not missed
    if not is_sound:
        sys.exit(1)
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(HEADER)
    after = rest[rest.index("\n\n") + 1 :]
    PAGE.write_text(before + table(levels) + after, encoding="utf-8")


if __name__ == "__main__":
    main()
