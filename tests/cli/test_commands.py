"""The flags are promised for good. Each is documented, and each example in --help runs."""

import re
from pathlib import Path

import pytest
import typer.main

import measurand as ms
from measurand.cli import app

OUTPUT = "format report detail export plot save"
READING = (
    "sheet encoding separator decimal header footer skip names missing text day-first "
    "month-first fill wide names-to values-to unused"
)
RUN = "layout columns roles levels samples istd plate-map preparation exclude restore"
RUN += " subtract-blank"
OWN = {
    "quantify": "model weights start guideline confidence interval unit check",
    "validate": "guideline scope limits legal-limit prohibited screening "
    "model series role standards by weights start level acceptance absolute profile "
    "content confidence method estimator correction reference-u scale rank candidate draws seed "
    "unit check",
    "budget": "model correlation method order output coverage k draws sampler digits seed unit "
    "relative interval convert-units",
    "top-down": "precision duplicates reference-materials proficiency recoveries u-added relative "
    "absolute-below precision-below sheets unit",
    "calibrate": "model role sample by weights u u-x start confidence interval show at replicates "
    "alpha beta method k-detection k-quantification draws seed unit",
    "precision": "model by estimator confidence sd count interlaboratory exclude remove-outliers "
    "unit",
    "tolerance": "model by content confidence method side estimator compare draws seed unit",
    "robustness": "model by sd dof confidence high unit check",
    "conformity": "value u lower upper dof risk rule guard unit check",
    "chart": "model by baseline target sd repeatability limits rules unit check",
    "proficiency": "model by assigned assigned-u experts sigma repeatability reproducibility "
    "replicates u k unit check",
}
FLAGS = {name: f"{own} {OUTPUT} {READING}" for name, own in OWN.items()}
FLAGS |= {name: f"{FLAGS[name]} {RUN}" for name in ("quantify", "validate")}
OWN["plan-robustness"] = "factors design runs shuffle seed"
FLAGS["plan-robustness"] = f"{OWN['plan-robustness']} {OUTPUT}"
FLAGS |= {
    "app": "browser no-browser port",
    "example": "",
    "guideline": "",
    "report": f"check {OUTPUT}",
    "show": f"as-saved force {OUTPUT}",
    "verify": OUTPUT,
}
COMMANDS = typer.main.get_command(app).commands


def test_the_flags_of_every_command():
    found = {
        name: {flag for p in command.params for flag in p.opts + p.secondary_opts if flag[0] == "-"}
        for name, command in COMMANDS.items()
    }
    assert found == {name: {f"--{flag}" for flag in flags.split()} for name, flags in FLAGS.items()}


def test_the_reference_has_a_row_for_every_flag_and_no_other():
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text("utf-8")
    sections = dict(part.split("\n", 1) for part in page.split("\n## ")[1:])
    assert set(FLAGS) <= set(sections)
    shared = {"Output options": OUTPUT, "Reading options": READING, "Run options": RUN}
    for heading, flags in (OWN | shared).items():
        first_cells = " ".join(re.findall(r"^\|([^|]*)\|", sections[heading], re.MULTILINE))
        assert set(re.findall(r"--([a-z][a-z-]*)", first_cells)) == set(flags.split()), heading


@pytest.mark.parametrize("name", ["", *FLAGS])
def test_the_example_in_the_help_runs(run, name, monkeypatch):
    if name == "app":
        # It would run until it is interrupted. tests/app starts the real one.
        pytest.importorskip("shiny")
        monkeypatch.setattr("measurand.app.serving.serve", lambda *_, **__: None)
    example = run(f"{name} --help").stdout.split("Example:\n")[1].split("\n\n")[0]
    for data in re.findall(r"measurand example (\w+)", example):
        Path(f"{data}.csv").unlink()
    if name == "report":
        Path("protocol.toml").write_text('[[section]]\ntitle = "Checks"\ncommand = "verify"')
    if name == "show":
        run('precision kestose.csv --model "found ~ (1|day)" --save result.json')
    for line in example.replace("\\\n", " ").splitlines():
        run(line.strip().removeprefix("measurand "))
    assert f"measurand {name}" in example
    for written in re.findall(r"--(?:report|plot) (\S+)", example):
        assert Path(written).stat().st_size


def test_version(run):
    assert run("--version").stdout == f"measurand {ms.__version__}\n"
