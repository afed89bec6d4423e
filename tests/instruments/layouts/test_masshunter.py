"""What vendors' exports do besides the usual. All files are made up."""

import pytest

from measurand.errors import DataError


def test_masshunter_does_not_pair_neighbours_in_a_sorted_list(exports):
    text = (
        "Sample,,A Results,B Results,B d7 (ISTD) Results,C Results\n"
        "Name,Type,Area,Area,Area,Area\ns,Sample,1,2,3,4\n"
    )
    table = exports.read(text).table
    assert table.analyte.tolist() == ["A", "B", "C"]
    assert table.istd.isna().all()
    assert exports.read(text, istd="B d7").table.istd.tolist() == [3, 3, 3]


def test_masshunter_pairs_a_shared_internal_standard(exports):
    text = (
        "Sample,A Results,X (ISTD) Results,B Results,C Results,X (ISTD) Results\n"
        "Name,Area,Area,Area,Area,Area\ns,1,9,2,3,9\n"
    )
    assert exports.read(text).table.istd.fillna(0).tolist() == [9, 0, 9]


def test_masshunter_gives_the_found_retention_time(exports):
    assert set(exports.read(exports.masshunter().rows).table.retention_time) == {2.52}


@pytest.mark.parametrize(
    ("groups", "message"),
    [("Sample,,B Results", "No compound is named"), ("Sample,A Results,", "Two columns hold")],
)
def test_masshunter_with_a_deleted_group_name(exports, groups, message):
    with pytest.raises(DataError, match=message):
        exports.read(f"{groups}\nName,Area,Area\ns,1,2\n")


def test_concentrations_alone_are_detected_each_in_its_unit(exports):
    rows = [["Sample", "63  Cu  [ He ]", "44  Ca  [ He ]", "115  In ( ISTD )  [ He ]"]]
    rows += [["Sample Name", "Conc. [ ppb ]", "Conc. [ ppm ]", "CPS"], ["a", 1.5, 2.5, 9000]]
    table = exports.read(rows).table
    assert table[["reported", "unit", "detected"]].to_numpy().tolist() == [
        [1.5, "ppb", True],
        [2.5, "ppm", True],
    ]
    with pytest.raises(DataError, match="no injection has responses of both"):
        exports.read(rows, istd="115 In [ He ]")
