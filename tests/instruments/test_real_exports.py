"""Real exports give what their cells hold. The figures are those of the collection's README."""

import os
import warnings
from pathlib import Path

import pytest

import measurand as ms
from measurand.errors import DataError

pytestmark = pytest.mark.usefixtures("reference")


def read(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MeasurandWarning)
        return ms.read_run(Path(os.environ["MEASURAND_REFERENCE"], "instruments", "more", name))


SIZES = {
    "analyst_short_headings.txt": ("analyst", 50, 1),
    "masshunter_resp.csv": ("masshunter", 138, 3),
    "masshunter_icpms_concentrations.csv": ("masshunter", 20, 56),
    "labsolutions_lcms.txt": ("labsolutions", 13, 4),
    "labsolutions_gcms.txt": ("labsolutions", 1, 246 + 13),
    "labsolutions_numbered_blocks.txt": ("labsolutions", 20, 2),
    "targetlynx_sample_text.txt": ("targetlynx", 25, 2),
    "chromeleon_stacked.csv": ("chromeleon", 47, 5),
    "softmax_numbered_groups.txt": ("softmax", 14 + 32, 1),
    "skyline_pivot.csv": ("skyline", 11, 19),
    "qtegra_oes.csv": ("qtegra", 14, 5),
    "qtegra_ms.csv": ("qtegra", 12, 1),
    "chemstation_report.txt": ("chemstation", 1, 37 - 1),
    "syngistix_avio.xlsx": ("syngistix", 19, 5),
    "../syngistix_nexion.xlsx": ("syngistix", 44, 50),
}
_OF_THE_FILE = ("not UTF-8", "comes again")
"""What these files give cause for, whatever reads them."""


@pytest.mark.parametrize("name", SIZES)
def test_layout_injections_and_analytes(name):
    run = read(name)
    assert (run.layout, run.table.injection.nunique(), run.table.analyte.nunique()) == SIZES[name]
    assert [n for n in run.notes if not any(words in n for words in _OF_THE_FILE)] == []


@pytest.mark.parametrize(
    ("name", "sample", "analyte", "column", "value", "decimals"),
    [
        ("masshunter_resp.csv", "HC_G5 CC 10", "745", "response", 14692.02, 2),
        ("masshunter_resp.csv", "HC_G5 CC 10", "745", "istd", 88846.25, 2),
        ("chromeleon_stacked.csv", "EC1_K050", "Sulfate", "response", 1.19161, 5),
        ("skyline_pivot.csv", "A1_S1A", "PE 34:1", "response", 119262, 0),
        ("qtegra_oes.csv", "matrix blank", "Fe 238.204", "response", 39.834, 3),
        ("qtegra_ms.csv", "ZERO", "52Cr (KED)", "response", 4325.85, 2),
        ("chemstation_report.txt", "Std 500", "Glyoxylate", "response", 10.97505, 5),
        ("chemstation_report.txt", "Std 500", "Glyoxylate", "reported", 531.23, 2),
        ("syngistix_avio.xlsx", "BLANK", "U 424.167", "response", 2225.95, 2),
    ],
)
def test_a_figure(name, sample, analyte, column, value, decimals):
    table = read(name).table
    rows = table[(table["sample"] == sample) & table.analyte.str.startswith(analyte)]
    assert round(rows[column].iloc[0], decimals) == value


def test_analyst_gives_the_vendors_concentrations():
    run = read("analyst_short_headings.txt")
    assert run.table.role.value_counts().to_dict() == {"standard": 18, "qc": 18, "unknown": 14}
    curve = ms.Calibration("response/istd ~ nominal + I(nominal^2)", weights="1/x^2")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MeasurandWarning)
        table = ms.Quantification(curve, run).fit().injections
    found = table.found[table["sample"].str.endswith("QC 1 1")]
    assert found.tolist() == pytest.approx([20.9, 319, 3820], rel=0.005)


def test_what_is_detected():
    assert read("labsolutions_lcms.txt").table.detected.sum() == 5
    table = read("masshunter_icpms_concentrations.csv").table
    assert table.detected.tolist() == table.reported.notna().tolist()
    assert table.detected.any()


def test_what_only_the_numbers_show():
    assert set(read("targetlynx_sample_text.txt").table.internal_standard) == {"Ibuprofen"}
    levels = read("softmax_numbered_groups.txt").table.query("role == 'standard'").nominal
    assert (len(levels), levels.max(), levels.min()) == (14, 2, 0.031)


@pytest.mark.parametrize("name", ["msd_ten_spots.txt", "quantstudio.txt"])
def test_unknown_layouts_blame_no_cell(name):
    with pytest.raises(DataError, match=r"^The layout of the file is not known") as error:
        read(name)
    assert "row " not in str(error.value).lower()
