import json
import shlex
import shutil

import pytest
from typer.testing import CliRunner

import measurand as ms
from measurand.cli import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with every example data set."""
    for name in ms.datasets.names():
        shutil.copy(ms.datasets.path(name), tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    # The cache is a global JAX setting, which must not reach other tests.
    monkeypatch.setattr("measurand.numerics.compiled.keep_compiled_in", lambda folder: None)
    return tmp_path


@pytest.fixture
def run():
    def run(line, status=0, stdin=None):
        done = CliRunner().invoke(app, shlex.split(line), input=stdin, catch_exceptions=False)
        assert done.exit_code == status, done.stderr
        return done

    return run


@pytest.fixture
def record(run):
    """A command's output as strict JSON."""

    def record(line, stdin=None):
        output = run(f"{line} --format json", stdin=stdin).stdout
        return json.loads(output, parse_constant=pytest.fail)

    return record
