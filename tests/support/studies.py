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


RATIO = curve("response/istd ~ nominal", "1/x^2")
CONTENTS = {f"P{n}": x for n, x in enumerate((5, 20, 80, 200, 500, 900))}


def row(name, role, nominal=None, factor=1.0, content=None, dilution=1, **more):
    """`factor` is its true recovery. `batch` gives it a response."""
    content = (nominal or 0) if content is None else content
    own = {"sample": name, "role": role, "nominal": nominal, "dilution": dilution}
    return own | {"reported": content * factor} | more


def qcs(tag, factor=1.0, levels=(3, 400, 750), n=1, **more):
    return [row(f"{tag} {x}-{i}", "qc", x, factor, **more) for x in levels for i in range(n)]


def stored(condition, factor=1.0, name=None):
    tag = name or condition
    return qcs(tag, factor, (3, 750), 3, experiment="stability", condition=condition)


def diluted(factor=1.0, n=5, times=10, **more):
    return qcs("DQ", factor, (4000,), n, dilution=times, **more)


def subjects(factor=1.0, times=1, **more):
    return [row(p, "unknown", None, factor, x * times, times, **more) for p, x in CONTENTS.items()]


def standards(factor=1.0):
    return [row(f"S{x}", "standard", x, factor) for x in (1, 2, 5, 20, 100, 400, 800, 1000)]


def batch(series, rows, controls=1.0):
    """A run on exact standards. `controls` is the recovery of the QCs around it, or None.

    Other results scatter by 0.2 %, so that no run is a copy of another.
    """
    first, last = (qcs(tag, controls) if controls else [] for tag in ("QA", "QB"))
    blanks = [row("Blank", "blank"), row("Zero", "zero")]
    table = pd.DataFrame([*blanks, *standards(), *first, *rows, *last])
    noise = np.random.default_rng(list(series.encode())).normal(1, 0.002, len(table))
    table["reported"] *= np.where(table.role == "standard", 1, noise)
    istd = 1e5 + sum(series.encode())
    response = table.reported / table.dilution * istd / 100
    return table.assign(series=series, response=response, istd=istd)


def accuracy_runs():
    return [batch(f"R{n}", qcs("QC", 1, (1, 3, 400, 750), 5), None) for n in (1, 2, 3)]


def by_m10(*batches, scope, model=RATIO, **reading):
    run = ms.read_run(pd.concat([*accuracy_runs(), *batches]), **reading)
    return ms.Validation(model, run, guideline="ich-m10", scope=scope).fit()


def spikes(levels, recovery=1.0, days=3, n=6, **more):
    """Given concentrations whose mean is exactly that recovery, on each day."""
    rng, rows = np.random.default_rng(round(100 * recovery)), []
    for day in range(days):
        for x in levels:
            errors = rng.normal(0, 0.02, n)
            found = x * recovery * (1 + errors - errors.mean())
            own = {"series": day, "role": "qc", "nominal": x} | more
            rows += [own | {"sample": f"Q{x}-{i}", "reported": y} for i, y in enumerate(found)]
    return pd.DataFrame(rows)
