"""No output replaces a file of another kind, and a full disk leaves nothing behind."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import docx
import pandas as pd
import pytest

import measurand as ms

KESTOSE = 'precision kestose.csv --model "found ~ (1|day)"'
LEAD = 'precision lead_interlab.csv --model "lead ~ (1|lab)" --interlaboratory'
OUTPUTS = {
    "--report": ["r.html", "r.docx", "r.txt"],
    "--export": ["e.csv", "e.xlsx", "e.json"],
    "--plot": ["p.png", "p.svg", "p.pdf"],
    "--save": ["s.json", "s.dat"],
}


@pytest.mark.parametrize("flag", OUTPUTS)
def test_an_output_replaces_its_own_kind_and_no_other(run, flag):
    for name in OUTPUTS[flag]:
        run(f"{KESTOSE} {flag} {name}")
        first = Path(name).read_bytes()
        for other in OUTPUTS.keys() - {flag}:
            run(f"{LEAD} {other} {name}", 2)
        assert Path(name).read_bytes() == first
        run(f"{LEAD} {flag} {name}")
        assert Path(name).read_bytes() != first


@pytest.mark.parametrize("flag", OUTPUTS)
def test_a_forgotten_name_costs_no_file(run, kestose, flag):
    kestose.to_csv("run2.csv", index=False)
    kestose.to_csv("excel.csv", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    kestose.to_csv("wide.csv", index=False, encoding="utf-16")
    kestose.to_excel("run2.xlsx", index=False)
    kestose.to_json("run2.json")
    docx.Document().save("sop.docx")
    Path("notes.txt").write_text("My notes")
    Path("scan.pdf").write_bytes(b"%PDF-1.4\n")
    names = "run2.csv excel.csv wide.csv run2.xlsx run2.json sop.docx notes.txt scan.pdf"
    for path in map(Path, names.split()):
        before = path.read_bytes()
        assert "so it is not replaced" in run(f"{KESTOSE} {flag} {path}", 2).stderr
        assert path.read_bytes() == before


@pytest.mark.parametrize("write", [ms.report, ms.export, ms.save])
def test_the_library_keeps_data_that_only_pandas_has_read(write, make, kestose, tmp_path):
    kestose.to_csv(path := tmp_path / "data.csv", index=False)
    with pytest.raises(ms.MeasurandError, match="delete that file"):
        write(make("Stability"), path)
    assert pd.read_csv(path).equals(kestose)
    path.unlink()
    write(make("Stability"), path)


@pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
def test_the_export_of_any_result_may_be_replaced_by_another(kind, make, tmp_path):
    for name in OUTPUTS["--export"]:
        ms.export(make(kind), tmp_path / name)
        ms.export(make("Stability"), tmp_path / name)


def test_a_protocol_keeps_a_file_of_another_kind(run):
    Path("p.toml").write_text('report = "kestose.csv"\n[[section]]\ntitle = "A"\ntext = "B"')
    assert "not replaced by a report" in run("report p.toml", 2).stderr


def test_a_piped_table_is_replaced_by_its_export(run):
    Path("out.csv").write_text(run(f"{KESTOSE} --format csv").stdout)
    run(f"{LEAD} --report new.html --export out.csv", 2)
    assert not Path("new.html").exists()
    run(f"{KESTOSE} --export out.csv")


def test_a_drive_that_numbers_no_files(run, monkeypatch):
    def unnumbered(*arguments, stat=os.stat, **options):
        found = stat(*arguments, **options)
        return os.stat_result((found[0], 0, *found[2:]))

    run(f"{KESTOSE} --report r.html")
    monkeypatch.setattr(os, "stat", unnumbered)
    run(f"{KESTOSE} --report r.html")
    assert "is an input" in run(f"{KESTOSE} --export ./kestose.csv", 2).stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize("output", ["--export e.xlsx", "--report r.docx", "--save s.json"])
def test_a_full_disk(folder, output):
    start = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
        "runpy.run_module('measurand', run_name='__main__')"
    )
    before = set(folder.iterdir())
    line = ["quantify", "made_up_run.csv", "--model", "response/istd ~ nominal", *output.split()]
    done = subprocess.run(
        [sys.executable, "-B", "-c", start, *line],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "Error: Cannot write" in done.stderr and "Traceback" not in done.stderr
    assert {path for path in folder.iterdir() if path.is_file()} == before


def test_a_full_disk_under_the_page(monkeypatch):
    pytest.importorskip("shiny")
    from measurand.app.folder import Folder

    def fail(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    folder = Folder()
    monkeypatch.setattr(Path, "write_bytes", fail)
    with pytest.raises(ms.MeasurandError, match=r"Cannot write 'a\.zip'.*Make room"):
        folder.keep("a.zip", b"")
    folder.remove()
