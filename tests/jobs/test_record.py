"""A job runs from Python as it does from a command, and its errors carry their option."""

import pytest

from measurand.cli.errors import as_flag
from measurand.errors import MeasurandError, Option, options_of
from measurand.jobs.catalogue import JOBS
from measurand.jobs.record import filled, questions
from measurand.jobs.tolerance import Tolerance

MODEL = "found ~ 1 + (1|day)"


def test_typed_text_fills_the_same_record_as_values(folder):
    typed = {"file": "kestose.csv", "model": MODEL, "content": "66.7 %", "confidence": "0.9"}
    job = Tolerance(file="kestose.csv", model=MODEL, content=0.667, confidence=0.9)
    assert filled(Tolerance, typed) == job
    assert job.run().lower == pytest.approx(0.229522, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "text"),
    [("content", "most"), ("seed", "1.5"), ("side", "left"), ("decimal", ";"), ("sheet", "a")],
)
def test_an_error_names_its_option_as_data(folder, name, text):
    with pytest.raises(MeasurandError) as caught:
        filled(Tolerance, {"file": "kestose.csv", "model": MODEL, name: text}).run()
    assert options_of(caught.value)[0].name == name


@pytest.mark.parametrize("job", JOBS.values())
def test_every_option_has_a_sentence_of_help(job):
    assert all(question.asked.help[-1] in ".," for question in questions(job))


@pytest.mark.parametrize(
    ("option", "flag"),
    [
        (Option("skip", [7, 9]), "--skip 7 --skip 9"),
        (Option("columns", {"nominal": "Std Conc"}), '--columns "nominal=Std Conc"'),
        (Option("plate_map"), "--plate-map"),
        (Option("functions"), "functions="),
    ],
)
def test_options_as_flags(option, flag):
    assert as_flag(option, {"skip", "columns", "plate_map"}) == flag
