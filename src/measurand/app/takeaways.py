"""The files that a visitor takes away."""

from pathlib import Path

from measurand.app.folder import Folder, packed
from measurand.app.work import Outcome
from measurand.errors import OptionError
from measurand.jobs.protocol import write_report
from measurand.reporting.contents import Detail
from measurand.reporting.export import export
from measurand.reporting.report import report
from measurand.reporting.saving import save

KINDS = {
    "html": "Report (HTML)",
    "docx": "Report (Word)",
    "xlsx": "Workbook",
    "json": "Saved result",
    "toml": "Protocol",
    "zip": "Protocol with data",
}
DETAILS: dict[Detail, str] = {
    "all": "Everything",
    "failures": "The overview, and what did not pass",
    "overview": "The overview alone",
}
_ENDINGS = {"html": "report", "docx": "report", "xlsx": "results", "json": "saved"}


def offered(outcome: Outcome) -> list[str]:
    kinds = ["html", "docx"] if outcome.results or outcome.protocol else []
    kinds += ["xlsx", "json"] if outcome.results else []
    if outcome.protocol:
        kinds += ["toml", "zip"] if outcome.study.files_in_use() else ["toml"]
    return kinds


def written(kind: str, outcome: Outcome, folder: Folder) -> Path:
    if kind not in offered(outcome):
        raise OptionError("There is no result to take away yet.")
    study, results = outcome.study, list(outcome.results)
    source = study.saved or study.original or next(iter(study.files_in_use()), Path(study.task))
    path = folder.new_path(f"{source.stem[:60]} {_ENDINGS.get(kind, 'protocol')}.{kind}")
    detail: Detail = next((name for name in DETAILS if name == study.top.get("detail")), "all")
    if kind in ("xlsx", "json"):
        (export if kind == "xlsx" else save)(results[0] if len(results) == 1 else results, path)
    elif outcome.protocol is None:
        report(results, path, detail=detail)
    elif kind == "toml":
        return outcome.protocol[0]
    elif kind == "zip":
        return folder.keep(path.name, packed([outcome.protocol[0], *study.files_in_use()]))
    else:
        write_report(outcome.protocol[1], list(outcome.sections), str(path), detail)
    return path
