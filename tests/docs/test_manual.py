"""Every snippet of the manual, and every example script, runs."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(python|bash)\n(.*?)^```", re.DOTALL | re.MULTILINE)

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")


def steps(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield language, text
        else:
            lines = text.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if line.startswith("measurand "))


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if any(steps(page))]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    namespace = {"__name__": "manual"}
    for language, text in steps(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        else:
            done = subprocess.run(
                f"{shlex.quote(sys.executable)} -m {text}",
                shell=True,
                capture_output=True,
                text=True,
                stdin=subprocess.DEVNULL,
                env=os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")},
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"


def run_example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")


def test_every_example_has_a_test():
    source = Path(__file__).read_text(encoding="utf-8")
    assert [p.name for p in ROOT.glob("examples/*.py") if f'"{p.name}"' not in source] == []


def test_the_demonstration(monkeypatch, tmp_path):
    run_example("validate_vitamin_b3.py", monkeypatch, "out")
    (page,) = tmp_path.glob("out/*.html")
    assert "nicotinamide" in page.read_text(encoding="utf-8").lower()


def test_from_areas_to_conformity(monkeypatch, capsys):
    run_example("areas_to_conformity.py", monkeypatch)
    assert "conform" in capsys.readouterr().out.lower()


def test_the_coverage_tables(monkeypatch, tmp_path):
    run_example("coverage_tables.py", monkeypatch, "out", "--cells", "1", "--datasets", "200")
    table = pd.read_csv(tmp_path / "out" / "rebafka.csv", index_col="method")
    assert table["achieved"].to_numpy() == pytest.approx(0.8, abs=0.1)
    assert list(table.index) == ["mee", "gpq", "bootstrap"]
