import tomllib
from pathlib import Path

import pytest

from measurand.tables.toml import read_toml

ABSURD = {
    "key": "a" + ".a" * 20_000 + " = 1",
    "quoted key": '"a"' + ' . "a"' * 20_000 + " = 1",
    "heading": "[a" + ".a" * 20_000 + "]",
    "inline key": "a = { b" + ".b" * 20_000 + " = 1 }",
    "number": "a = " + "9" * 5000,
    "hexadecimal": "a = [0x" + "f" * 5000 + "]",
    "fraction": "a = 0." + "1" * 5000,
    "brackets": "a = " + "[" * 400 + "]" * 400,
}


@pytest.mark.parametrize("line", ABSURD.values(), ids=ABSURD)
def test_what_is_absurd_is_refused_with_its_line(run, line):
    Path("bad.toml").write_text(f'title = """two\nlines"""\n{line}\n')
    quantify = 'quantify made_up_run.csv --model "response ~ nominal" --guideline bad.toml'
    for command in ("report bad.toml", quantify):
        assert "(at line 3)" in run(command, 2).stderr


def test_texts_and_comments_may_hold_anything():
    noise = "a.[{" * 300
    text = "\n".join(
        [
            f"# it's {noise}",
            f'a = "\\"{noise}#" # "',
            f"b = '{noise}\\'",
            f'c = """"{noise}\n""\\"{noise}\\\n""""',
            f"d = '''{noise}\n''{noise}''''",
            f"e = [{', '.join(['1.5'] * 300)}]",
        ]
    )
    assert read_toml("a.toml", text.encode(), "protocol") == tomllib.loads(text)


@pytest.mark.parametrize("number", ["9" * 5000, "9" * 400, "1e999"], ids=len)
def test_a_saved_file_with_an_absurd_number_is_refused(run, number):
    run('precision kestose.csv --model "found ~ (1|day)" --save saved.json')
    text = Path("saved.json").read_text()
    Path("saved.json").write_text(text.replace('"numbers": [', f'"numbers": [{number}, ', 1))
    assert "damaged" in run("show saved.json", 2).stderr
