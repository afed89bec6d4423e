"""Every number in every made-up export is used, or stands on the list of what was not."""

import re

import numpy as np
import pytest

import measurand as ms
from measurand.errors import FileError
from measurand.tables.sources import as_columns


def is_number(cell):
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def record(run):
    return [entry for reading in as_columns(run).readings for entry in reading.left_out]


def told(run):
    summary = run.summary()
    return " ".join([*summary.left_out, *summary.notes])


def is_listed(run, rows, row, column):
    """By its row, or as a column of a compound or a well that is listed by name."""
    if any(row + 1 in entry.rows for entry in record(run)):
        return True
    by_name = " ".join(entry.reason for entry in record(run) if not entry.rows)
    above = (line[c] for line in rows[:2] for c in range(min(column + 1, len(line)))[::-1])
    group = next((cell for cell in above if cell), "")
    name = re.sub(r" ?\( ?ISTD ?\)| Results", "", " ".join(str(group).split()))
    return bool(name) and name in by_name


def test_a_changed_number_changes_the_run_or_is_listed(exports, made):
    run, rng = exports.read(made.rows, **made.options), np.random.default_rng(23)
    places = [
        (r, c) for r, row in enumerate(made.rows) for c, cell in enumerate(row) if is_number(cell)
    ]
    # Every row and every column has its turn.
    chosen = {}
    for r, c in (places[n] for n in rng.permutation(len(places))):
        chosen.setdefault(("row", r), (r, c))
        chosen.setdefault(("column", c), (r, c))
    table, silent = run.table, []
    for r, c in set(chosen.values()):
        if is_listed(run, made.rows, r, c):
            continue
        rows = [list(row) for row in made.rows]
        rows[r][c] += 77
        try:
            changed = exports.read(rows, **made.options)
        except ms.MeasurandError:
            continue
        if changed.table.equals(table) and told(changed) == told(run):
            silent.append((r + 1, c + 1))
    # A function of the user's own does not say which cells it took.
    assert not silent or callable(made.options.get("layout"))


BLOCK = [["Weighings"], ["first", "second", "third"], [1.25, 2.75, 3.5], [4.25, 5.75, 6.5]]


@pytest.mark.parametrize("side", ["below", "above", "beside"])
def test_an_added_block_is_told_or_refused(exports, made, side):
    if callable(made.options.get("layout")):
        pytest.skip("A function of the user's own decides what the rows mean.")
    width = max(map(len, made.rows)) + 1
    rows = {
        "below": [*made.rows, [], *BLOCK],
        "above": [*BLOCK, [], *made.rows],
        "beside": [
            [*row, *[None] * (width - len(row)), n + 0.25, 2 * n + 0.75]
            if any(map(is_number, row))
            else row
            for n, row in enumerate(made.rows)
        ],
    }[side]
    before = exports.read(made.rows, **made.options)
    try:
        run = exports.read(rows, **made.options)
    except ms.MeasurandError:
        return
    if rows != made.rows:
        assert told(run) != told(before)
    if side == "beside":
        assert len(run.table) == len(before.table)
    else:
        exports.check(run, made.expected())


def test_an_added_sheet_is_told(exports, made):
    if callable(made.options.get("layout")):
        pytest.skip("A function of the user's own decides which sheets it reads.")
    content = exports.as_workbook(Results=made.rows, Weighings=BLOCK)
    for options in ({}, {"sheet": "Results"}):
        run = exports.read(content, **made.options, **options)
        assert "'Weighings'" in " ".join(run.summary().left_out)
        exports.check(run, made.expected())


def test_a_file_cut_within_a_row_is_refused_or_told(exports, made):
    content, rng = exports.as_text(made.rows), np.random.default_rng(23)
    if callable(made.options.get("layout")):
        pytest.skip("A function of the user's own does not say which rows it took.")
    whole = exports.read(content, **made.options)

    def facts(run):
        names = ["sample", "analyte", "role", "nominal", "response", "istd", "dilution", "reported"]
        return set(map(str, run.table[names].to_numpy().tolist())) if run else set()

    def outcome(part):
        try:
            return exports.read(part, **made.options)
        except ms.MeasurandError:
            return None

    for end in rng.integers(1, len(content), 12).tolist():
        start, rest = content.rfind(b"\n", 0, end) + 1, content[end:].partition(b"\n")[0]
        # A row's last cell shows no sign of having been longer.
        if b"\t" not in rest or not content[start:end].isascii():
            continue
        run, without_row = outcome(content[:end]), outcome(content[:start])
        if run is not None and not set(run.notes) - set(whole.notes):
            assert facts(run) <= facts(whole) | facts(without_row), content[start:end]


def test_the_example_run_cut_in_its_last_row_is_refused(exports, shipped_run):
    with pytest.raises(FileError, match="cut short: row .* has no line end"):
        exports.read(shipped_run.rstrip()[:-25])
    assert not exports.read(shipped_run.rstrip()).notes


def test_a_short_last_row_is_read_once_it_has_a_line_end(exports):
    text = "Sample,Area,Dilution\na,1.5,1\nb,2.5,1\nc,3.5,2\nd,4.5"
    with pytest.raises(FileError, match="add a line end"):
        exports.read(text)
    assert exports.values(exports.read(text + "\n"), "dilution") == [1, 1, 2, 1]


@pytest.mark.parametrize("last", ["7,", "7,7", "7"])
def test_a_table_that_was_cut_short_is_told(tmp_path, last):
    path = tmp_path / "cut.csv"
    path.write_text("x,y\n" + "".join(f"{n},{n}.125\n" for n in range(1, 7)) + last)
    with pytest.warns(ms.MeasurandWarning, match="cut short: row 8"):
        ms.read_table(path)


def test_numbers_below_a_plate_are_told_with_their_place_and_can_be_skipped(exports):
    text = exports.small_plate + "\nSecond read\n\t0.2\t1.2\t0.7\n\t0.4\t1.4\t0.9\n"
    (note,) = exports.read(text).notes
    assert "6 numbers in rows 6, 7 (near 'Second read')" in note
    assert not exports.read(text, skip=[6, 7]).notes


def test_a_numbered_layout_is_never_taken_for_the_readings(exports):
    layout = "Plate Layout\n\t1\t2\t3\nA\t101\t102\t103\nB\t104\t105\t106\n\n"
    run = exports.read(layout + exports.small_plate)
    assert exports.values(run, "response") == [0.1, 1.1, 0.6, 0.3, 1.3, 0.8]
    assert "The grid 'Plate Layout' was not used" in run.notes[0]


TABLE = "Sample,Compound,Type,Nominal,Area\nS1,X,Std,1,10\nS2,X,Std,2,20\nU,X,Unknown,,15\n"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (TABLE + "Total,,,3,45\n", "row 5: statistics"),
        (TABLE.replace("\nS1", "\n,,,µg/L,counts\nS1"), "row 2: units"),
        (TABLE + "\nFactor,10,per,1\nOffset,0,per,1\n", "rows 6, 7: another table"),
    ],
)
def test_rows_that_are_no_results_are_called_what_they_are(exports, text, line):
    run = exports.read(text)
    assert exports.values(run, "response") == [10, 20, 15]
    assert line in told(run)


def test_a_row_of_units_gives_the_unit(exports):
    run = exports.read(TABLE.replace("\nS1", "\n,,,µg/L,counts\nS1"))
    assert set(run.table["unit"]) == {"µg/L"}


@pytest.fixture
def shipped_run():
    from importlib.resources import files

    return next(files("measurand.datasets").rglob("made_up_run.csv")).read_bytes()


def test_a_list_beside_the_run_is_not_joined_to_it_by_row(exports):
    run = exports.read("Sample,Area,,Sample,Dilution\nP1,10,,P3,10\nP2,20,,P2,5\nP3,30,,P1,2\n")
    assert exports.values(run, "dilution") == [1, 1, 1]
    assert "3 numbers in rows 2 to 4, column E" in run.notes[0]


def test_a_dilution_above_the_table_is_told(exports):
    assert "near 'Dilution factor'" in exports.read("Dilution factor,10\n\n" + TABLE).notes[0]
    assert "was not used" in exports.read("Dilution factor: 10\n\n" + TABLE).notes[0]
    assert not exports.read("Wavelength,254\n\n" + TABLE).notes


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("Mean,10.1\nSD,0.2\nCV %,2.0\n", {"footer": 3}),
        ("\nZiel,10.1\nGrenze,10.7\n", {"footer": 2}),
        ("Mean,10.1\n9,10.3\n", {"skip": [10]}),
    ],
)
def test_summaries_in_a_plain_table_are_told_with_advice_that_works(tmp_path, rows, options):
    path = tmp_path / "controls.csv"
    path.write_text("Run,Result\n" + "".join(f"{n},10.{n}\n" for n in range(1, 9)) + rows)
    ((name, value),) = options.items()
    with pytest.warns(ms.MeasurandWarning, match=re.escape(f"{name}={value}")):
        ms.read_table(path)
    assert ms.read_table(path, **options)["Run"].dtype.kind in "if"
