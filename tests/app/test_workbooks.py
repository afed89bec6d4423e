"""Workbooks as laboratories keep them, from the drop to the result. All data are made up."""

import io

import numpy as np
import pytest
from workbooks import write_xlsx

from measurand.app.desk import Desk
from measurand.app.edits import edited
from measurand.app.folder import Folder
from measurand.app.layout import controls
from measurand.app.messages import with_labels
from measurand.app.takeaways import written
from measurand.app.work import Bench

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")


class Page:
    """What a tab does, without the browser."""

    def __init__(self):
        self.folder = Folder()
        self.desk, self.bench = Desk(self.folder), Bench(self.folder)

    @property
    def outcome(self):
        return self.bench.outcome(self.desk.study)

    @property
    def likely(self):
        return {name: question.likely for name, question in self.outcome.questions.items()}

    @property
    def html(self):
        return "".join(map(str, controls(self.outcome.study, self.outcome, None)))

    def drop(self, name, sheets, slot=""):
        write_xlsx(content := io.BytesIO(), sheets)
        self.desk.take_files(slot, [self.folder.keep(name, content.getvalue())], self.outcome)

    def click(self, do, *keys):
        self.desk.act(do, keys, self.outcome)

    def enter(self, *keys, value):
        self.desk.study = edited(self.desk.study, self.outcome, keys, value)


@pytest.fixture
def page():
    yield (own := Page())
    own.folder.remove()


def injections(*slopes, spike="QC"):
    rows = [[f"Cal {c}", "Standard", c] for c in (0.5, 1, 2, 4, 8)]
    rows += [[f"S{c}-{n}", spike, c] for c in (1, 4) for n in (1, 2, 3)]
    return [[*r, *(s * r[2] * (1 + n % 3 / 100) for s in slopes)] for n, r in enumerate(rows)]


@pytest.mark.parametrize("count", [2, 12])
def test_a_column_for_each_analyte_loses_none(page, count):
    names = ["Calcium", *(f"Metal {letter}" for letter in "ABCDEFGHIJK")][:count]
    rows = injections(*range(10, 10 + count), spike="Spike")
    page.drop("a.xlsx", {"Areas": [["Sample", "Type", "Level (mg/kg)", *names], *rows]})
    assert page.likely == {"columns": {"nominal": "Level (mg/kg)"}, "roles": {"Spike": "qc"}}
    assert page.outcome.survey.labels("analyte") == names


def test_a_sheet_for_each_day_becomes_a_validation(page):
    top = [["Assay"], [], ["Solution", "Type", "Conc. (mg/mL)", "Peak area"]]
    days = {f"Day {n}": top + injections(100 + n) for n in (1, 2, 3)}
    page.drop("a.xlsx", {"Info": [["Method", "AM-12"], ["Column", "C18"]], **days})
    assert page.likely == {"sheet": "Day*", "columns": {"sample": "Solution"}}
    page.click("confirm")
    assert page.desk.study.task == "validate"
    assert page.outcome.survey.labels("series") == list(days)
    assert page.outcome.results
    page.enter("options", "guideline", value="ich-q2")
    page.enter("options", "limits", "recovery", value="102%:98%")
    assert page.outcome.problem.text.startswith("The lower limit for recovery is above")


def test_an_own_column_of_nominal_values_in_a_vendors_export(page):
    header = ["Sample Name", "Sample Type", "Nominal (ng/mL)", "Analyte Peak Area"]
    page.drop("a.xlsx", {"Run": [header, *injections(10)]})
    assert page.likely == {"columns": {"nominal": "Nominal (ng/mL)"}}


def plate(top):
    def grid(cell):
        rows = [[letter, *(cell(n, c) for c in range(12))] for n, letter in enumerate("ABCDEFGH")]
        return [[None, *range(1, 13)], *rows]

    samples = [[f"Std{n + 1}", top / 2**n, None] for n in range(8)]
    return {
        "OD": grid(lambda n, c: 3 / (1 + 2**n / 4) + c / 1000),
        "Layout": grid(lambda n, c: f"Std{n + 1}" if c < 2 else f"P{n}"),
        "Samples": [["Sample", "Concentration (pg/mL)", "Dilution"], *samples, ["P3", None, 10]],
    }


def test_a_plates_own_sheets_describe_it_and_no_other(page):
    page.drop("a.xlsx", plate(1000))
    assert page.likely == {"columns": {"nominal": "Concentration (pg/mL)"}}
    page.click("confirm")
    rows = page.outcome.survey.rows
    assert set(rows["dilution"][rows["sample"] == "P3"]) == {10}
    assert "The sheet 'Layout'" in page.html
    page.drop("b.xlsx", plate(800), "data")
    page.click("confirm")
    rows = page.outcome.survey.rows
    assert set(rows["nominal"][rows["sample"] == "Std2"]) == {400}


@pytest.mark.parametrize("slot", ["", "data"])
def test_a_corrected_workbook_brings_its_own_nominal_values(page, slot):
    page.drop("a.xlsx", plate(1000))
    page.click("confirm")
    page.drop("a.xlsx", plate(800), slot)
    page.click("confirm")
    rows = page.outcome.survey.rows
    assert set(rows["nominal"][rows["sample"] == "Std2"]) == {400}


def test_a_nominal_value_goes_to_the_later_replicates_only(page):
    names = ["LQC-1", "LQC-2", "LQC-3", "QC-1", "QC-2"]
    page.drop("a.xlsx", {"Run": [["sample", "role", "area"], *([n, "qc", 5] for n in names)]})
    for name, value in [("LQC-1", "3"), ("LQC-3", "3.1"), ("LQC-1", "30"), ("QC-1", "7")]:
        page.enter("answers", "levels", name, value=value)
    assert list(page.outcome.study.options["levels"].values()) == ["30", "30", "3.1", "7", ""]


CONTROLS = [5.0, 5.1, 4.9, 5.2, 4.8, 5.05, 4.95, 5.1]
QUALITY = {
    "Notes": [["Method", "Nitrate"], ["Analyst", "A"]],
    "Old": [["No.", "Remark", "No."], ["a", "b", "c"], ["d", "e", "f"]],
    "X-chart": [["Nitrate"], [], ["Run", "Result (mg/L)"], *enumerate(CONTROLS, 1)],
    "PT": [["Our result", "Assigned value", "sR", "Participants"], *[[10.3, 10, 0.5, 25]] * 6],
}


def test_top_down_from_the_sheets_of_one_workbook(page):
    page.drop("a.xlsx", QUALITY)
    chosen = {name: sheet for name, sheet in page.likely["sheets"].items() if sheet}
    assert chosen == {"precision": "X-chart", "proficiency": "PT"}
    page.click("confirm")
    cv = np.std(CONTROLS, ddof=1) / np.mean(CONTROLS)
    expected = np.sqrt(cv**2 + 0.03**2 + (0.05 / 5) ** 2)
    assert page.outcome.results[0].u == pytest.approx(expected)

    archive = written("zip", page.outcome, page.folder)
    page.click("clear", "proficiency")
    assert page.outcome.results[0].u == pytest.approx(cv)
    page.desk.take_files("", [archive], page.outcome)
    assert page.outcome.results[0].u == pytest.approx(expected)


def test_next_years_workbook_replaces_all_its_evidence(page):
    for name in ("a.xlsx", "b.xlsx"):
        page.drop(name, QUALITY)
        page.click("confirm")
    assert [path.name for path in page.outcome.study.files_in_use()] == ["b.xlsx"]


def test_typed_units_are_converted_unless_that_is_declined(page):
    page.click("task", "budget")
    page.enter("options", "model", value=["c = m/V"])
    page.enter("options", "unit", value="mg/L")
    for name, unit in (("m", "mg"), ("V", "mL")):
        for cell, text in (("value", "100"), ("amount", "0.1"), ("unit", unit)):
            page.enter("grid", name, cell, value=text)
    assert page.outcome.results[0].value == pytest.approx(1000)
    assert "only labels" not in page.html
    page.enter("options", "convert_units", value=False)
    assert page.outcome.results[0].value == pytest.approx(1)
    assert "only labels" in page.html


def test_a_laboratorys_budget_is_known_by_its_headings(page):
    header = ["Symbol", "Value", "Unit", "Standard uncertainty"]
    page.drop("a.xlsx", {"Budget": [header, ["m", 100, "mg", 0.1], ["V", 50, "mL", 0.1]]})
    page.enter("options", "model", value=["c = m/V"])
    assert "such as mg/mL under “Unit”" in page.outcome.problem.text
    page.enter("options", "unit", value="mg/L")
    assert page.outcome.results[0].value == pytest.approx(2000)


def test_a_warning_names_the_pages_control(page):
    page.drop("a.xlsx", {"QC": QUALITY["X-chart"]})
    assert "If that is wrong, change “Row of the column names”." in page.html
    assert with_labels("Give the option “sd”.") == "Give “SD of one result”."


def test_a_further_plate_is_not_given_the_first_ones_nominal_values(page):
    page.drop("a.xlsx", plate(1000))
    page.click("confirm")
    second = plate(800)
    second["OD"][1][1] += 0.5
    page.drop("b.xlsx", second, "more")
    rows = page.outcome.survey.rows
    assert set(rows["nominal"][rows["sample"] == "Std2"]) == {500, 400}
