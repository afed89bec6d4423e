"""Separators, quotation marks and line ends."""

import codecs

import pytest

import measurand as ms

TEXT = "sample,µg\nLéa,1.5\nB,-2\nC,30\n"
TABLE = {"sample": ["Léa", "B", "C"], "µg": [1.5, -2, 30]}


@pytest.mark.parametrize("ending", ["", "\n\n\n", "\n\x1a", "\n\0\0", "\n,\n,\n", "\n  \n"])
def test_how_the_file_ends_does_not_matter(read, ending):
    assert read(TEXT.rstrip() + ending) == TABLE


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "   ", ", ", " ; "])
def test_separators(read, separator):
    assert read(TEXT.replace(",", separator)) == TABLE


@pytest.mark.parametrize("line", ["sep=:", '"sep=:"', "SEP=:", "\ufeffsep=:"])
def test_a_sep_line_names_the_separator(read, line):
    assert read(f"{line}\r\n" + TEXT.replace(",", ":")) == TABLE


@pytest.mark.parametrize(("option", "sign"), [("tab", "\t"), ("space", " "), (":", ":")])
def test_a_given_separator(read, option, sign):
    assert read(TEXT.replace(",", sign), separator=option) == TABLE


def test_commas_in_cells_do_not_hide_the_separator(read):
    assert read("name;conc, mg/L\n2,4-D;1,5\n1,2-DCE;2,5\n") == {
        "name": ["2,4-D", "1,2-DCE"],
        "conc, mg/L": [1.5, 2.5],
    }
    assert read("x\n1,5\n2,25\n3\n") == {"x": [1.5, 2.25, 3]}


def test_quoted_cells(read):
    columns = read('"peak\narea",name\n"1.5","a, ""b"""\n2,"two\nlines"\n3,5" pipe\n')
    assert columns == {"peak area": [1.5, 2, 3], "name": ['a, "b"', "two\nlines", '5" pipe']}


def test_a_quotation_mark_inside_a_cell_of_a_long_file(read):
    columns = read('name,x\nthe "odd one,1\n' + "a,2\n" * 40_000)
    assert columns["name"][0] == 'the "odd one' and sum(columns["x"]) == 80_001


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no table"),
        ("\n", {"header": 0, "names": ["a"]}, "no rows"),
        ("a,b\n", {}, "header but no rows"),
        ("a,b\nx,1\ny\0,2\n", {}, "line 3 holds a NUL"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "is a picture"),
        (bytes(range(256)), {}, "neither text nor"),
        (codecs.BOM_UTF8 + b"a,b\n\xe9,1\n", {}, "not valid utf-8"),
        (TEXT, {"encoding": "klingon"}, "not known"),
        (TEXT, {"separator": "::"}, "one sign"),
        (TEXT, {"sheet": 1}, "no sheets"),
        (TEXT, {"decimal": ";"}, "decimal"),
        ("a,b\nx,1\ny,2,5\nz,3\n", {}, "Row 3 has more cells.*--separator"),
        ("a,b\n" + "x,1\n" * 400 + "y,2,5\nz,3\n", {}, "Row 402 has more cells"),
        ("name,value,u\na,1,5,0,1\nb,2,5,0,2\nc,3,5,0,1\n", {}, "Row 2 has more cells"),
        ('a,b\nx,1\nx,2\n"y,2\nz,3\n', {}, "quotation mark in row 4"),
        ('a,b,c\nx,1,1\n"y,2,2\nz,3,3\nw",4,4\nv,5,5\n', {}, "row 3.*runs over several rows"),
        ("a b c\n1 2 3\n4   6\n7 8 9\n", {}, "Row 3 has fewer cells"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(ms.MeasurandError, match=message):
        read(content, **options)


def test_numbers_inside_labels_do_not_make_spaces_the_separator(tmp_path):
    (tmp_path / "own.csv").write_text("setting,value\nEluent,25 % methanol\nFlow,1.0 mL/min\n")
    assert ms.read_table(tmp_path / "own.csv").value.tolist() == ["25 % methanol", "1.0 mL/min"]
