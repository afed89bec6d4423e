"""What only a real process shows: signals, pipes, imports and the cache."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from measurand import cli

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")

COMMAND = [sys.executable, "-m", "measurand"]
PRECISION = ["precision", "-", "--model", "found ~ (1|day)"]

pytestmark = pytest.mark.usefixtures("folder")


def process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run([*COMMAND, *arguments], timeout=120, **options)


def test_help_loads_nothing_heavy(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = process("validate", "--help")
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "jax", "matplotlib"}


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = process("example", "kestose", "-", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_output_that_cannot_be_written_gets_a_message():
    with open("kestose.csv") as read_only:
        done = process("example", stdout=read_only)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Cannot write to standard output")
    assert done.stderr.count("\n") == 1


def test_ctrl_c_ends_quietly(request):
    # A background job ignores the signal, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    os.mkfifo("slow.csv")
    with subprocess.Popen(
        [*COMMAND, "precision", "slow.csv", *PRECISION[2:]],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as child:
        # Opening returns once the command has begun to read.
        with open("slow.csv", "w"):
            child.send_signal(signal.SIGINT)
        assert child.communicate()[0].strip() == b""
    assert child.returncode == 130


def test_a_file_on_standard_input_is_not_overwritten():
    before = Path("kestose.csv").read_bytes()
    with open("kestose.csv") as data:
        done = process(*PRECISION, "--export", "kestose.csv", stdin=data)
    assert "is an input" in done.stderr
    assert Path("kestose.csv").read_bytes() == before


def test_a_terminal_without_unicode(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = process("conformity", "-", "--upper", "10", input="value,u\n9,0.5\n")
    assert (done.returncode, done.stderr) == (0, "")
    assert "accept" in done.stdout


@pytest.mark.parametrize("writable", [True, False])
def test_compiled_code_is_kept_where_it_can_be(writable):
    if not writable:
        Path("cache").write_text("A file stands where the folder would be.")
    done = process(
        "budget", "-", "--model", "y ~ 2*a", "--format", "json", input="name,value,u\na,1,3\n"
    )
    assert (json.loads(done.stdout)["u"], done.stderr) == (6, "")
    assert any(Path().glob("cache/measurand/jax/*")) == writable


def test_a_fault_is_not_taken_for_a_verdict(monkeypatch, capsys):
    monkeypatch.setattr(cli, "app", lambda **options: 1 / 0)
    with pytest.raises(SystemExit, match="70"):
        cli.main()
    assert "ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_encoding_garbles_nothing(encoding, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    Path("labs.csv").write_text("lab,y\nβ-lab,1\nb,2\nc,3\n", "utf-8")
    words = ["proficiency", "labs.csv", "--model", "y ~ lab", "--assigned", "2", "--sigma", "1"]
    assert "β-lab" in process(*words, "--format", "csv", encoding="utf-8").stdout
    assert "beta-lab" in process(*words, encoding=encoding).stdout
