import pytest
from openpyxl import load_workbook

import measurand as ms

FACTORS = "--factors ph=2.8,3.2 --factors lot=old,new --factors salt=-,+ --shuffle"
NOISE = [0.11, -0.23, 0.05, 0.31, -0.17, 0.02, -0.08, 0.19]


@pytest.mark.parametrize("file", ["runs.csv", "runs.xlsx"])
def test_a_written_design_is_filled_in_and_judged(file, run, record, folder):
    run(f"plan-robustness {FACTORS} --export plan{file[4:]}")
    if file.endswith("csv"):
        lines = (folder / "plan.csv").read_text("utf-8").splitlines()
        lines = [f"{line},{y}" for line, y in zip(lines, ["y", *NOISE], strict=True)]
        (folder / file).write_text("\n".join(lines), "utf-8")
    else:
        book = load_workbook("plan.xlsx")
        for row, y in enumerate(["y", *NOISE], 1):
            book["Table"].cell(row, 9, y)
        book.save(file)
        file += " --sheet Table"
    result = record(f'robustness {file} --model "y ~ ph + lot + salt" --high lot=new --sd 0.2')
    factors = {"ph": (-1, 1), "lot": (-1, 1), "salt": (-1, 1)}
    signs = ms.plan_robustness(factors, shuffle=True).table[list(factors)].to_numpy()
    assert [row["effect"] for row in result["table"]] == pytest.approx(NOISE @ signs / 4)
    assert result["notes"] == []


def test_check(run):
    line = (
        'robustness made_up_screening.csv --model "{} ~ ph + temperature + flow + column" --check'
    )
    assert "No effect exceeds" in run(line.format("assay")).stdout
    assert "ph has a significant effect" in run(line.format("resolution"), 1).stdout
    assert "--dof goes only with --sd" in run(line.format("assay") + " --dof 5", 2).stderr
    assert '--factors "ph=2.8,3.2"' in run("plan-robustness --factors ph=2,8,3,2", 2).stderr
