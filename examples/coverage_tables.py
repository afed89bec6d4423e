"""Measure what each tolerance interval method achieves, and write the tables as CSV.

`rebafka.csv` reruns Tables 1 to 4 of Rebafka, Clémençon and Feinberg (2007). `survey.csv` tries
every one-factor method on normal data, from two series to twenty.
"""

import argparse
from itertools import product
from pathlib import Path

import pandas as pd

import measurand as ms

EXPECTATION = ["mee", "gpq", "bootstrap"]
CONTENT = ["hoffman-kringle", "gpq", "bootstrap"]
REBAFKA = [  # table, distribution, content, confidence, variance ratio
    (1, "normal", 0.8, None, 0.1),
    (1, "normal", 0.9, None, 1),
    (1, "normal", 0.95, None, 5),
    (2, "pareto", 0.7, None, 0.1),
    (2, "mixture", 0.7, None, 0.2),
    (3, "normal", 0.7, 0.9, 1),
    (3, "normal", 0.8, 0.9, 5),
    (4, "pareto", 0.9, 0.6, 1),
    (4, "mixture", 0.8, 0.6, 5),
]


def rebafka():
    for (table, distribution, content, confidence, ratio), series, replicates in product(
        REBAFKA, (3, 5, 10), (3, 5, 10)
    ):
        design = {"ratio": ratio, "series": series, "replicates": replicates}
        promise = {"distribution": distribution, "content": content, "confidence": confidence}
        yield table, promise | design, CONTENT if confidence else EXPECTATION


def survey():
    for confidence, ratio, series, replicates in product(
        (None, 0.9), (0, 1, 10), (2, 3, 5, 10, 20), (2, 5)
    ):
        design = {"ratio": ratio, "series": series, "replicates": replicates}
        methods = ["mee", "mls", *CONTENT] if confidence else EXPECTATION
        yield 0, {"content": 0.8, "confidence": confidence} | design, methods


def simulate(table, cell, methods, options):
    found = ms.simulate_coverage(
        **cell, methods=methods, datasets=options.datasets, draws=options.draws
    )
    return found.table.reset_index().assign(table=table, **cell, nominal=found.nominal)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("output"))
    parser.add_argument("--datasets", type=int, default=2000)
    parser.add_argument("--draws", type=int, default=4000)
    parser.add_argument("--cells", type=int, help="stop each table after so many cells")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for study in (survey, rebafka):
        found = pd.concat(simulate(*cell, options) for cell in list(study())[: options.cells])
        found.to_csv(options.folder / f"{study.__name__}.csv", index=False)
        settings = ["table", "distribution", "content", "nominal", "ratio", "method"]
        ranges = found.groupby([name for name in settings if name in found])["achieved"]
        print(ranges.agg(["min", "max"]).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
