from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from measurand.errors import Option
from measurand.jobs import options as o
from measurand.jobs.parsing import fraction, number, number_or_word
from measurand.jobs.record import One, only_with, stated
from measurand.jobs.tables import TableJob

if TYPE_CHECKING:
    from measurand.modeling.result import Result


@dataclass(frozen=True, kw_only=True)
class Conform(TableJob):
    """Decide whether results conform to a specification."""

    file: o.File
    value: Annotated[str, One("The column of the results.", "COLUMN")] = "value"
    u: Annotated[str, One("The standard uncertainty: a column, a number or 5%.", "U")] = "u"
    lower: Annotated[float | None, One("The lower specification limit.", "NUMBER", number)] = None
    upper: Annotated[float | None, One("The upper specification limit.", "NUMBER", number)] = None
    dof: Annotated[float | None, One("The degrees of freedom of u.", "NUMBER", number)] = None
    risk: Annotated[
        float | None, One("The largest chance of a wrong decision; 5% by default.", "5%", fraction)
    ] = None
    rule: Annotated[str, One("guarded-acceptance, simple or guarded-rejection.", "NAME")] = (
        "guarded-acceptance"
    )
    guard: Annotated[
        float | None, One("A guard band of so many u, in place of --risk.", "NUMBER", number)
    ] = None
    unit: o.Unit = ""
    check: o.Check = False

    def run(self) -> "Result":
        from measurand.decision.conformity import Conformity

        if self.guard is not None or self.rule == "simple":
            only_with("a guarded rule, and without ", Option("guard"), risk=self.risk)
        options = stated(
            lower=self.lower, upper=self.upper, risk=self.risk, guard=self.guard, rule=self.rule
        )
        specification = Conformity(unit=self.unit, **options)
        u = number_or_word("u", self.u)
        return specification.assess(self.value, u, dof=self.dof, data=self.table(self.file))
