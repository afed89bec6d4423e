"""One visitor's studies, and what each button does to them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from measurand.app import exclusions, opening
from measurand.app.findings import open_item
from measurand.app.folder import Folder
from measurand.app.guesses import likely_task
from measurand.app.ranking import group_of
from measurand.app.study import RUN_TASKS, TASKS, Study, as_pairs
from measurand.app.survey import READING_OPTIONS
from measurand.app.work import Outcome, answered
from measurand.datasets.studies import files_of
from measurand.errors import FileError

_MOST_UNDONE = 20


class Desk:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.study = Study()
        self.edition = 0
        """Counts the studies that were laid out, so that no control shows an earlier one's."""
        self.earlier: list[Study] = []
        self._shelf: dict[str, Study] = {}

    def _lay_out(self, study: Study, *, is_loss: bool = True) -> None:
        if self.study.task:
            self._shelf[self.study.task] = self.study
        replaced = [self._shelf.get(study.task)] if is_loss else []
        for old in [*replaced, self.study if not self.study.task else None]:
            if old and (old.files or old.options or old.saved):
                self.earlier = [*self.earlier[-_MOST_UNDONE:], old]
        self.study, self.edition = study, self.edition + 1

    def turn_to(self, section: Study) -> None:
        """Another section of the same protocol."""
        self.study, self.edition = section, self.edition + 1

    def _for_task(self, task: str, outcome: Outcome) -> Study:
        """The data go along to a task that can read them."""
        current, shelved = self.study, self._shelf.get(task)
        if task not in TASKS:
            return Study()
        if task == current.task:
            return replace(current, is_task_guessed=False)
        paths = [current.files[name] for name in current.data if name in current.files]
        if task in RUN_TASKS and current.task in RUN_TASKS and paths:
            is_same = (
                shelved is not None and shelved.files_in_use()[:1] == current.files_in_use()[:1]
            )
            study = shelved if shelved and is_same else opening.empty(task)
            shared = [*READING_OPTIONS, "model", "weights", "unit"]
            others = {name: value for name, value in study.options.items() if name not in shared}
            carried = {name: current.options[name] for name in shared if name in current.options}
            if study.original:
                assumed = {n: v for n, v in outcome.study.options.items() if n in shared}
                carried = assumed | carried | {"layout": "auto"}
            elif current.original:
                carried.setdefault("weights", "")
            study = study.with_section(data=current.data, options=others | carried)
            files = {**study.files, **current.files}
            study = replace(study, is_task_guessed=False)
            return replace(study, files=files, asked=current.asked, pins=current.pins)
        if shelved is None and len(paths) == 1 and not outcome.results:
            return opening.with_data(opening.empty(task), paths)
        return shelved or opening.empty(task)

    def take_files(self, slot: str, uploads: Sequence[Path], outcome: Outcome) -> None:
        study, paths = self.study, self.folder.unpacked(uploads)
        if slot:
            opening.refuse_namesakes(study, slot, paths)
        if not slot:
            self._lay_out(opening.dropped(study, paths, outcome.lacking))
        elif slot == "data":
            # What was assumed counts among the same settings, but the unit is the file's own.
            shown = outcome.study.options if outcome.results and study.task in RUN_TASKS else {}
            study = study.assuming({name: shown[name] for name in shown if name != "unit"})
            self._lay_out(opening.with_data(study, paths))
        elif slot == "more":
            names = [*study.data, *(path.name for path in paths)]
            # What was assumed for the first runs holds for all.
            study = study.assuming({} if outcome.questions else outcome.study.options)
            self.study = study.with_files(paths).with_section(data=names)
        elif len(paths) > 1:
            raise FileError("Choose one file.")
        else:
            if outcome.questions:
                study = _confirmed(study, outcome, but=slot)
            self.study = study.with_files(paths).with_table(slot, paths[0].name)

    def act(self, do: str, keys: Sequence[str], outcome: Outcome) -> None:
        study = self.study
        match do, keys:
            case "task", [task]:
                self._lay_out(self._for_task(task, outcome), is_loss=False)
            case "example", [name]:
                copies = [self.folder.keep(path.name, path.read_bytes()) for path in files_of(name)]
                self._lay_out(replace(opening.dropped(Study(), copies), is_example=True))
            case "undo", [] if self.earlier:
                earlier, rest = self.earlier[-1], self.earlier[:-1]
                self._lay_out(earlier)
                self.earlier = rest
            case "confirm", []:
                self.study = _with_likely_task(_confirmed(study, outcome), outcome)
            case "remove", [name]:
                fewer = study.with_section(data=[n for n in study.data if n != name])
                self.study = exclusions.without_series(fewer, Path(name).stem)
            case "clear", [name]:
                self.study = study.with_table(name, "")
            case "clear", [name, key]:
                self.study = study.with_options(
                    {name: as_pairs(study.options.get(name)) | {key: ""}}
                )
            case "forget", [name] if (grid := outcome.grid_for(study)) is not None:
                self.study = replace(study, grid={n: grid[n] for n in grid if n != name})
            case (("exclude" | "restore"), []):
                item = open_item(outcome, study)
                self.study = exclusions.changed(study, do, group_of(item and item.result))
            case (("rank" | "unrank"), []):
                self.study = study.with_view(ranking=do == "rank")
            case "use", [formula, weights]:
                self.study = study.with_options({"model": formula, "weights": weights})
            case "open", [anchor]:
                items = outcome.leaves.items if outcome.leaves else []
                names = (item.name for item in items if item.row.anchor == anchor)
                self.study = study.with_view(open=next(names, ""))


def _with_likely_task(study: Study, outcome: Outcome) -> Study:
    """The answers may show that what looked like one run is a study of several."""
    if not (study.is_task_guessed and study.task in RUN_TASKS and outcome.survey.run):
        return study
    task = likely_task(outcome.survey)
    study = replace(study, is_task_guessed=False)
    return study.with_section(command=task) if task in RUN_TASKS else study


def _confirmed(study: Study, outcome: Outcome, but: str = "") -> Study:
    questions = {name: question for name, question in outcome.questions.items() if name != but}
    return replace(answered(study, questions), answers={}, asked=study.asked | {*questions})
