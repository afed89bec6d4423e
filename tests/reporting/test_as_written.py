"""Users' texts, and all that a run says of a result, reach every file. All data are made up."""

import base64
import html
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import measurand as ms
from measurand.display import fonts

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

X = np.array([10.0, 20, 40, 60, 80, 100])
Y = 2 * X + [0.5, -0.7, 0.9, -0.2, -1.1, 0.6]
NO_FONT = "\U0010fffd"


def quantified(samples, weights=None, **options):
    rows = [(f"STD{x:g}", "standard", x, y, 1) for x, y in zip(X, Y, strict=True)]
    rows += [(name, "unknown", None, y, dilution) for name, y, dilution in samples]
    table = pd.DataFrame(rows, columns=["sample", "role", "nominal", "response", "dilution"])
    curve = ms.Calibration("response ~ nominal", weights=weights)
    return ms.Quantification(curve, ms.read_run(table), **options).fit()


@pytest.fixture(params=["html", "docx"])
def text_of(request, tmp_path):
    """A report's text, with a bar for every stretch of tags."""

    def text_of(results):
        ms.report(results, path := tmp_path / f"report.{request.param}")
        is_word = request.param == "docx"
        source = zipfile.ZipFile(path).read("word/document.xml") if is_word else path.read_bytes()
        return html.unescape(re.sub("(<[^>]*>)+", "|", source.decode()))

    return text_of


@pytest.mark.parametrize("name", ["ID12**34", "a ** b", "spike k=2", "dose= high", "blank()"])
def test_a_name_stays_in_tables_and_sentences(text_of, name):
    fit = quantified([(name, 30, 1), (name, 190, 1)], weights="1/x**2")
    assert any(name in note for note in fit.notes)
    for result in (fit, ms.Section("Run", fit)):
        text = text_of(result)
        assert f"|{name}|" in text and "1/x^2" in text
        assert not re.search(r"ID12\^|a\^b|option “(k|dose)”|step “blank”", text)


def test_a_saved_result_keeps_its_names_too(text_of, tmp_path):
    ms.save(quantified([("ID12**34", 30, 1)]), tmp_path / "run.json")
    assert "ID12^34" not in text_of(ms.load(tmp_path / "run.json", recompute=False))


def test_a_sections_table_keeps_labels_and_digits(text_of):
    table = pd.DataFrame(
        {"lot": [202403140001, None, 202403140003], "mass": [1234567.891234, 1 / 3, 0.1 + 0.2]},
        index=[80, 100, 120],
    )
    text = text_of(ms.Section("Lots", table))
    assert "|80|202403140001|1234567.891234|100|0.3333333333|120|202403140003|0.3|" in text
    counted = pd.DataFrame({"a": ["z", "y"]}).sort_values("a")
    assert "|a|y|z|" in text_of(ms.Section("Sorted", counted))


def test_a_decision_keeps_numbered_samples_beside_an_unnamed_one(text_of):
    data = {"sample": [202403140001, None], "value": [1.5, 2.5]}
    decided = ms.Conformity(upper=5).assess("value", 0.1, data=pd.DataFrame(data))
    assert "|202403140001|1.50 ± 0.20|" in text_of(decided)


def test_a_protocol_keeps_an_identifier(run):
    Path("p.toml").write_text('identifiers.Edition = 1.10\n[[section]]\ntitle = "A"\ntext = "B"')
    run("report p.toml")
    assert ">1.10<" in Path("p.html").read_text("utf-8")


def test_a_workbook_keeps_codes_and_long_numbers(tmp_path):
    def exported(labels):
        data = {"lab": labels, "y": [1, 2, 3]}
        fit = ms.Proficiency("y ~ lab", data, assigned=2, sigma=1).fit()
        ms.export(fit, path := tmp_path / "out.xlsx")
        return path

    # ECMA-376 part 1, 22.9.2.19: a literal _xHHHH_ has its first underscore escaped.
    with zipfile.ZipFile(exported(["_x0041_", "_x0041_x0042_", "a_x1"])) as book:
        source = b"".join(map(book.read, book.namelist())).decode()
    assert ">_x005F_x0041_<" in source and ">_x005F_x0041_x005F_x0042_<" in source
    assert ">a_x1<" in source
    cells = openpyxl.load_workbook(exported([7, 202403140001, 2024031400010001]))["Table"]["A"]
    assert [(cell.value, cell.number_format) for cell in cells[1:]] == [
        (7, "General"),
        (202403140001, "0"),
        ("2024031400010001", "General"),
    ]


@pytest.mark.filterwarnings("error:Glyph")
def test_word_spells_out_what_no_font_can_draw(tmp_path, nicotinamide):
    curve, unit = ms.Calibration("area ~ conc"), f"{NO_FONT}/{NO_FONT}"
    profile = ms.AccuracyProfile(curve, nicotinamide, role="role", series="day", unit=unit).fit()
    data = {"lab": [NO_FONT, "b", "c"], "y": [1, 2, 3]}
    scores = ms.Proficiency("y ~ lab", data, assigned=2, sigma=1).fit()
    for result, meaning in ((profile, unit), (scores, NO_FONT)):
        ms.report(result, path := tmp_path / "report.docx")
        source = zipfile.ZipFile(path).read("word/document.xml").decode()
        assert f"In the plot, [1] is {meaning}." in source


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_drawing_leaves_such_letters_to_its_reader(run):
    line = f'precision kestose.csv --model "found ~ (1|day)" --unit {NO_FONT}'
    assert "write the plot as .svg" in run(f"{line} --plot p.png").stderr
    assert run(f"{line} --plot p.svg --report r.html").stderr == ""
    assert f"({NO_FONT})</text>" in Path("p.svg").read_text("utf-8")
    (drawing,) = re.findall('base64,([^"]*)', Path("r.html").read_text("utf-8"))
    assert f"({NO_FONT})</text>" in base64.b64decode(drawing).decode()


@pytest.mark.filterwarnings("error:Glyph")
def test_a_letter_comes_from_another_font(tmp_path):
    # Of the fonts that come with matplotlib, STIX has this letter and DejaVu Sans has not.
    letter = "\N{SCRIPT SMALL G}"
    assert fonts.font_of(letter) not in (None, fonts.OWN)
    figure = quantified([], unit=letter).plot()
    figure.savefig(tmp_path / "plot.png")
    assert fonts.undrawable_in(figure) == ""


def expected(reading, replicates, dilution):
    """The textbook's inverse prediction from a line: u, lower and upper."""
    slope, intercept = np.polyfit(X, Y, 1)
    s = np.sqrt(((Y - intercept - slope * X) ** 2).sum() / 4)
    found = (reading - intercept) / slope
    u = s / slope * np.sqrt(1 / replicates + 1 / 6 + (found - X.mean()) ** 2 / (6 * X.var()))
    reach = stats.t.ppf(0.975, 4) * u
    return pytest.approx([dilution * u, dilution * (found - reach), dilution * (found + reach)])


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.json", "saved.json"])
def test_a_run_gives_unit_uncertainty_and_bounds(tmp_path, name):
    samples = [("one", 50, 5), ("two", 100, 1), ("two", 102, 1), ("low", 4, 1), ("high", 300, 10)]
    fit, path = quantified(samples, unit="ng/mL"), tmp_path / name
    (ms.save if name == "saved.json" else ms.export)(fit, path)
    table = {
        "out.csv": pd.read_csv,
        "out.xlsx": pd.read_excel,
        "out.json": lambda path: pd.DataFrame(json.loads(path.read_text())["table"]),
        "saved.json": lambda path: ms.load(path, recompute=False).table,
    }[name](path)
    one, first, second, low, high = (row for _, row in table.tail(5).iterrows())
    own, of_mean = ["u", "lower", "upper"], ["mean_u", "mean_lower", "mean_upper"]
    assert set(table["unit"]) == {"ng/mL"}
    assert one[own].tolist() == one[of_mean].tolist() == expected(50, 1, 5)
    assert first[own].tolist() == expected(100, 1, 1)
    assert second[own].tolist() == expected(102, 1, 1)
    assert first[of_mean].tolist() == second[of_mean].tolist() == expected(101, 2, 1)
    assert low["statement"] == low["mean_statement"] == "< 10"
    assert high["statement"] == "> 1000"
    assert low[own].isna().all()


def test_the_curves_u_is_not_taken_for_the_whole_in_silence():
    table, limit = quantified([("one", 50, 5)]).table, ms.Conformity(upper=500)
    assert "no measurement uncertainty" in limit.assess("result", "u", data=table).notes[0]
    assert limit.assess("result", "10 %", data=table).notes == ()
