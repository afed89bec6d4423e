"""Patterns and advice on every system's shell."""

import os
import shlex
import shutil
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.core
from hypothesis import given
from hypothesis import strategies as st

from measurand import cli
from measurand.cli import errors
from measurand.errors import Option
from measurand.jobs.parsing import split_pair
from measurand.jobs.protocol import _as_setting

WINDOWS = SimpleNamespace(**vars(os) | {"name": "nt"})


@pytest.fixture
def on_windows(folder, monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["measurand", *words])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return ending.value.code, capsys.readouterr()

    monkeypatch.setattr(typer.core, "os", WINDOWS)
    return run


def test_a_pattern_of_columns_is_not_taken_for_files(on_windows):
    Path("Report.docx").touch()
    Path("data.csv").write_text("day,Rep1,Rep2\n1,5.0,5.2\n2,5.4,5.3\n3,4.9,5.1\n")
    model = ["--model", "y ~ (1|day)", "--wide", "Rep*", "--values-to", "y"]
    assert on_windows("precision", "dat?.csv", *model)[0] == 0


def test_a_pattern_of_files_is_expanded(run, record):
    shutil.copy("made_up_run.csv", "batch[1].csv")
    model = '--model "response/istd ~ nominal"'
    whole = record(f"quantify batch[1].csv {model}")["table"]
    assert record(f"quantify batch*.csv {model}")["table"] == whole
    assert "several files" in run('chart albumin*.csv --model "polymer ~ date"', 2).stderr


def test_single_quotes_that_cmd_passed_on_are_named(on_windows):
    status, printed = on_windows("precision", "kestose.csv", "--model", "'found", "~", "1'")
    assert status == 2 and 'write "y ~ x"' in printed.err
    assert on_windows("precision", "kestose.csv", "--model", "found ~ 1")[0] == 0


@pytest.mark.parametrize(
    ("option", "advice"),
    [
        (Option("missing", ["n. d.", "<LOQ"]), '--missing "n. d." --missing "<LOQ"'),
        (Option("missing", ["#DIV/0!"]), '--missing "#DIV/0!"'),
        (Option("decimal", ","), '--decimal ","'),
        (Option("columns", {"response": "Peak Area"}), '--columns "response=Peak Area"'),
        (Option("roles", {"QC*": "qc"}), '--roles "QC*=qc"'),
        (Option("levels", {"STD1": 0.5}), "--levels STD1=0.5"),
        (Option("factors", {"ph": (2.8, 3.2)}), '--factors "ph=2.8,3.2"'),
        (Option("skip", [7, 9]), "--skip 7 --skip 9"),
    ],
)
def test_advice_has_the_quotes_that_every_shell_knows(option, advice):
    assert errors.as_flag(option, [option.name]) == advice


def test_where_windows_shells_differ_both_are_given(monkeypatch):
    monkeypatch.setattr(errors, "os", WINDOWS)
    advice = errors.as_flag(Option("missing", ["$a"]), ["missing"])
    assert advice == "--missing \"$a\" (in PowerShell '$a')"


@pytest.mark.skipif(os.name != "posix", reason="reads the advice as sh does")
@given(name=st.text("a =$`'\"\\!*é", max_size=5).map("x{}x".format))
def test_advice_gives_back_its_value(name):
    option = Option("roles", {name: "qc"})
    _, word = shlex.split(errors.as_flag(option, ["roles"]))
    assert split_pair(word) == (name, "qc")
    assert tomllib.loads(_as_setting(option)) == {"roles": {name: "qc"}}
