"""What vendors' exports do besides the usual. All files are made up."""

import pytest

import measurand as ms
from measurand.errors import DataError

HEAD = """Data File C:\\Made up\\001.D
Sample Name: Oil, lot 7
=====================================================================
Injection Date  : 3/4/2031 10:22:05 PM                 Inj :   4
=====================================================================
"""
PER_CENT = """                         Area Percent Report
=====================================================================

Signal 1: FID1 A,

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]   [pA*s]      [pA]         %
----|-------|----|-------|----------|----------|--------|
   1   2.750 BB S  0.0800 1.50000e4  3000.50000 75.00000
   2  14.125 MM    0.0700 5000.00000   18.50000 25.00000
Totals :                  2.00000e4  3019.00000

"""
BY_TIME = """                      External Standard Report
=====================================================================
Signal 1: DAD1 A, Sig=254,4 Ref=off
Signal 2: FLD1 A, Ex=250, Em=410

RetTime Sig Type     Area     Amt/Area    Amount   Grp   Name
 [min]                                    [mg/l]
-------|--|------|----------|----------|----------|--|------------------
  2.750  1 BB     1.50000e4  1.00000e-3   15.00000    2,4-D, sodium salt
  2.800  2 BB      300.00000 5.00000e-2   15.00000    2,4-D, sodium salt
 14.125  1                 -          -          -    Dicamba
Totals :                                  30.00000

"""
END = "                          *** End of Report ***\n"


def as_printed(made):
    return "".join(f"{row[0] if row else ''}\r\n" for row in made.rows)


def test_a_file_in_utf_16_for_each_injection(exports, tmp_path):
    made = exports.chemstation()
    paths = []
    for n, report in enumerate(as_printed(made).split(END.strip())[:-1]):
        paths.append(tmp_path / f"{n}.D" / "Report.TXT")
        paths[-1].parent.mkdir()
        paths[-1].write_bytes((report + END).encode("utf-16"))
    with pytest.warns(ms.MeasurandWarning, match="all are one series"):
        exports.check(ms.read_run(paths), made.expected())


def test_peaks_without_names_go_by_their_times(exports):
    run = exports.read(HEAD + PER_CENT + END)
    assert run.table[["sample", "analyte", "response", "Area %"]].to_numpy().tolist() == [
        ["Oil, lot 7", "peak at 2.75 min", 15000, 75],
        ["Oil, lot 7", "peak at 14.125 min", 5000, 25],
    ]
    assert ["names no compound" in note for note in run.notes] == [True]


@pytest.mark.parametrize("text", [BY_TIME, PER_CENT + BY_TIME, BY_TIME + PER_CENT])
def test_the_report_with_amounts_counts_and_each_signal_is_an_analyte(exports, text):
    run = exports.read(HEAD + text + END)
    names = ["2,4-D, sodium salt (DAD1 A)", "2,4-D, sodium salt (FLD1 A)", "Dicamba"]
    assert run.table.analyte.tolist() == names
    assert exports.values(run, "response") == [15000, 300, -1]
    assert (run.table.unit[0], run.notes) == ("mg/l", ())


def test_a_line_that_is_no_peak_is_told_and_can_be_skipped(exports):
    text = (HEAD + BY_TIME + END).replace("  2.800", "  2.8OO")
    assert "Row 15 stands in a table" in exports.read(text).notes[0]
    assert not exports.read(text, skip=[15]).notes


def test_an_older_report_with_one_internal_standard(exports):
    head = HEAD.replace("001.D\n", "001.D          ")
    text = BY_TIME.replace("2 BB    ", "2 BB   I").replace("External", "Internal")
    table = exports.read(head + text + END).table
    assert table[["sample", "Data File", "istd"]].iloc[0].tolist() == ["Oil, lot 7", "001.D", 300]


def test_a_report_without_peaks(exports):
    with pytest.raises(DataError, match="no peaks"):
        exports.read(f"{HEAD}   Area Percent Report\n\nNo peaks found\n{END}")
