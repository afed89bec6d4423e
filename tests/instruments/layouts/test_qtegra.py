"""What vendors' exports do besides the usual. All files are made up."""

import pytest

from measurand.errors import DataError


def without(rows, *measures):
    kept = [p for p, cell in enumerate(rows[0]) if cell not in measures]
    return [[row[p] for p in kept] for row in rows]


@pytest.mark.parametrize(
    ("measure", "lost"), [("Raw.Average", "response"), ("ExtCal.Average", "reported")]
)
def test_a_missing_measure_loses_only_what_it_held(exports, measure, lost):
    made = exports.qtegra()
    expected = made.expected().assign(**{lost: float("nan")})
    exports.check(exports.read(without(made.rows, measure)), expected)


def test_bars_between_the_measures_and_a_second_header(exports):
    made = exports.qtegra()
    rows = [[*row[:6], "|", *row[6:], "|"] for row in made.rows]
    run = exports.read(exports.as_text([*rows[:8], *rows[:4], *rows[8:]], separator=";"))
    exports.check(run, made.expected())
    assert (set(run.table.unit), run.notes) == ({"ppb"}, ())


def test_what_was_not_measured_is_not_undetected(exports):
    rows = exports.qtegra().rows
    rows[-2][4:] = [None] * len(rows[-2][4:])
    run = exports.read(rows)
    assert (len(run.table), run.table.detected.all()) == (14, True)
    assert "was not measured" in str(run.summary())


def test_a_survey_scan_alone_is_refused(exports):
    with pytest.raises(DataError, match="neither Raw.Average"):
        exports.read(without(exports.qtegra().rows, "Raw.Average", "ExtCal.Average"))
