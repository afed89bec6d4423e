"""A made-up study that passes each built-in guideline, and ways to spoil it."""

import functools
import tomllib

import numpy as np
import pandas as pd

import measurand as ms
from measurand.guidelines.files import built_in_text

LINE = ms.Calibration("response ~ nominal", weights="1/x")
Q2_LIMITS = {
    "correlation": 0.999,
    "slope": (2e6, 3e6),
    "intercept": 0.02,
    "residuals": 0.02,
    "range": (0.41, 0.59),
    "recovery": (0.98, 1.02),
    "combined": 0.03,
    "repeatability": 0.01,
    "intermediate_precision": 0.02,
    "specificity": 0.02,
    "suitability": 0.01,
    "detection_limit": 0.01,
    "quantitation_limit": 0.03,
}


def residues(levels=(10, 100, 150), replicates=6, lots=20):
    """Without scatter but for a fixed pattern, in µg/kg: 10, 11 and 12 counts for each."""
    pattern = [0.98, 1.02, 0.99, 1.01, 0.97, 1.03]
    rows = []
    for day in (1, 2, 3):
        own = [("Blank", "blank", None, 0.0, None, None)]
        own += [(f"S{x}", "standard", x, x, None, None) for x in (5, 20, 50, 100, 200)]
        own += [
            (f"Q{x}-{n}", "qc", x, x * pattern[n], None, None)
            for x in levels
            for n in range(replicates)
        ]
        own += [
            (f"M{n}", "qc", 100, 100 * pattern[n % 6], "matrix", f"Lot {n}")
            for n in range(lots if day == 1 else 0)
        ]
        rows += [(day, *row) for row in own]
    table = pd.DataFrame(
        rows, columns=["series", "sample", "role", "nominal", "response", "experiment", "condition"]
    )
    return table.assign(
        response=(9 + table.series) * table.response, retention_time=4.0, ion_ratio=0.5
    )


def read(name):
    return pd.read_csv(ms.datasets.path(name)).astype({"response": float})


def with_optional_experiments(table):
    """Run 3 injected again, and samples whose extraction recovers 80 %."""
    qcs = table.query("series == 'Run 3' and role == 'qc' and nominal > 1")
    again = pd.concat(
        [table.query("series == 'Run 3' and role != 'qc' and experiment.isna()"), qcs]
    )
    again = again.assign(series="Run 6", experiment="reinjection", istd=1.01 * again.istd)
    after = qcs.assign(experiment="recovery", condition="after extraction")
    before = after.assign(condition="before extraction", response=0.8 * after.response)
    return pd.concat([table, again, before, after], ignore_index=True)


def with_recovery(table):
    after = table.query("series == 'Plate 5' and role == 'qc' and nominal == 125")
    after = after.assign(experiment="extraction recovery", condition="after")
    before = after.assign(condition="before", response=0.8 * after.response)
    return pd.concat([table, before, after], ignore_index=True)


def curve(formula, weights=None):
    return ms.Calibration(formula, weights=weights)


GIVEN = "reported ~ nominal"
SQUARE = "nominal + I(nominal^2)"
RESIDUE_CURVES = {"line": LINE, "quadratic": curve(f"response ~ {SQUARE}", "1/x"), "given": GIVEN}
CURVES = {
    "ich-m10": {
        "line": curve("response/istd ~ nominal", "1/x^2"),
        "quadratic": curve(f"response/istd ~ {SQUARE}", "1/x^2"),
        "given": GIVEN,
    },
    "ich-m10-lba": {
        "4PL": curve("response ~ logistic4(nominal)", "1/y^2"),
        "5PL": curve("response ~ logistic5(nominal)", "1/y^2"),
    },
    "ich-q2": {
        "line": curve("response ~ nominal"),
        "through zero": curve("response ~ 0 + nominal"),
    },
    "sante": RESIDUE_CURVES,
    "eu-2021-808": RESIDUE_CURVES,
    "aoac": RESIDUE_CURVES,
}
"""Those that the manual recommends, the usual one first."""
RECOVERY = {"extraction_recovery": (0.7, 0.9)}
OPTIONS = {
    "ich-m10": {"limits": RECOVERY | {"reinjection_bias": 0.15, "reinjection_cv": 0.15}},
    "ich-m10-lba": {"limits": RECOVERY},
    "ich-q2": {"limits": Q2_LIMITS},
    "sante": {},
    "eu-2021-808": {"unit": "µg/kg", "legal_limit": 100, "screening": 10},
    "aoac": {"unit": "µg/kg"},
}


@functools.cache
def study(guideline):
    if guideline == "ich-m10":
        return with_optional_experiments(read("made_up_lc_ms"))
    if guideline == "ich-m10-lba":
        return with_recovery(read("made_up_elisa"))
    if guideline == "ich-q2":
        return read("made_up_assay")
    if guideline == "sante":
        return read("made_up_spikes").query("analyte == 'boscalid'")
    return residues()


def as_a_vendor_reports(table, guideline):
    """Each response over the response factor of its series' standards in the clean study."""

    def signal(rows):
        return rows.response / rows.get("istd", 1)

    standards = study(guideline).query("role == 'standard'")
    factors = (signal(standards) / standards.nominal).groupby(standards.series).median()
    dilution = table.get("dilution", pd.Series(1, table.index)).fillna(1)
    return table.assign(reported=dilution * signal(table) / table.series.map(factors))


def fitted(guideline, table=None, curve=None, **options):
    table = study(guideline) if table is None else table
    model = CURVES[guideline][curve or next(iter(CURVES[guideline]))]
    run = ms.read_run(as_a_vendor_reports(table, guideline) if model == GIVEN else table)
    return ms.Validation(model, run, guideline=guideline, **OPTIONS[guideline] | options).fit()


def times(where, factors, column="response"):
    def plant(table):
        rows = table.query(where, engine="python").index
        table.loc[rows, column] = table.loc[rows, column] * np.resize(factors, len(rows))
        return table

    return plant


def put(where, value, column="response"):
    def plant(table):
        table.loc[table.query(where, engine="python").index, column] = value
        return table

    return plant


def without(where):
    return lambda table: table.drop(table.query(where, engine="python").index)


def criteria(guideline):
    return tomllib.loads(built_in_text(guideline))["validation"]["criteria"]
