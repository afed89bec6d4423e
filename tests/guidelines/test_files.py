import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore:.*no dilution QCs")

CURVE = ms.Calibration("response/istd ~ nominal", weights="1/x**2")
OWN = 'extends = "ich-m10"\n'


def judged(guideline):
    run = ms.read_run(ms.datasets.path("made_up_run"))
    return ms.Quantification(CURVE, run, by="analyte", guideline=guideline).fit()["paraxanthine"]


def test_a_laboratory_extends_a_guideline_and_the_result_keeps_its_criteria(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(f'{OWN}[run.tolerances]\nqc = "1 %"\n[run.criteria]\nzeros = false\n')
    fit = judged(path)
    assert (judged("ich-m10").valid, fit.valid) == (True, False)
    assert "Zero samples" not in fit.checks["criterion"].tolist()
    assert "adapted" in fit.summary().verdict
    ms.save(fit, tmp_path / "a.json")
    path.unlink()
    assert ms.load(tmp_path / "a.json").checks.equals(fit.checks)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{OWN}[run.tolerances]\nqc = 15", "is a fraction: write 0.15"),
        (f"{OWN}[run.tolerance]\nqc = 0.1", "Did you mean 'tolerances'"),
        (f"{OWN}[run.criteria]\nqc_share = {{ lower = 0.9, upper = 0.1 }}", "upper limit above"),
        ('extends = "m10"', "not a built-in"),
        ("title = ", "not valid TOML"),
        ('title = "Ours"', "run must be a table"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(ms.MeasurandError, match=message):
        judged(tmp_path / "own.toml")


def test_a_misspelt_name_and_a_plain_table_are_refused(nicotinamide):
    with pytest.raises(ms.MeasurandError, match="Did you mean 'ich-m10'"):
        judged("ich_m10")
    with pytest.raises(ms.MeasurandError, match="read_run"):
        ms.Quantification(CURVE, nicotinamide, guideline="ich-m10").fit()
