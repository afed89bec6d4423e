"""What vendors' exports do besides the usual. All files are made up."""

import pytest

import measurand as ms
from measurand.errors import DataError


def test_labsolutions_files_of_one_injection_are_one_series(exports, tmp_path):
    made = exports.labsolutions_ascii()
    parts = exports.as_text(made.rows).split(b"[Header]")[1:]
    paths = [tmp_path / f"file{n}.txt" for n in range(len(parts))]
    for path, part in zip(paths, parts, strict=True):
        path.write_bytes(b"[Header]" + part)
    with pytest.warns(ms.MeasurandWarning, match="all are one series"):
        run = ms.read_run(paths)
    exports.check(run, made.expected())
    assert set(run.table.series) == {"file0"}


def test_labsolutions_without_sample_information(exports):
    text = (
        "[Header]\nData File Name\tC:\\x\\s.qgd\n\n[MS Quantitative Results]\n"
        "ID#\tName\tType\tArea\n1\tA\tTarget\t10\n"
    )
    table = exports.read(text).table
    assert table[["sample", "analyte", "response"]].to_numpy().tolist() == [["s.qgd", "A", 10]]
    with pytest.raises(DataError, match="names no compound"):
        exports.read(text.partition("[MS")[0])


def test_labsolutions_compounds_of_one_name_stay_apart(exports):
    text = "[Header]\nData File Name\ts\n[MS Quantitative Results]\nID#\tName\tMass\tArea\n"
    text += "1\tA\t160.00\t10\n2\tA\t161.00\t20\n3\tB\t73.00\t30\n4\tB\t73.00\t40\n"
    table = exports.read(text).table
    assert table.analyte.tolist() == ["A (m/z 160)", "A (m/z 161)", "B (ID 3)", "B (ID 4)"]
    assert set(table.injection) == {1}
