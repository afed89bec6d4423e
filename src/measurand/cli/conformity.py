from dataclasses import replace
from typing import Annotated, Any

from measurand.cli import options as o
from measurand.cli.shared import Reader
from measurand.errors import OptionError


def conformity(
    read: Reader,
    file: o.File,
    value: Annotated[str, o.option("The column of the results.", metavar="COLUMN")] = "value",
    u: Annotated[
        str, o.option("The standard uncertainty: a column, a number or 5%.", "--u", metavar="U")
    ] = "u",
    lower: Annotated[
        float | None, o.option("The lower specification limit.", metavar="NUMBER")
    ] = None,
    upper: Annotated[
        float | None, o.option("The upper specification limit.", metavar="NUMBER")
    ] = None,
    dof: Annotated[float | None, o.option("The degrees of freedom of u.", metavar="NUMBER")] = None,
    risk: Annotated[
        str | None, o.option("The largest chance of a wrong decision; 5% by default.", metavar="5%")
    ] = None,
    rule: Annotated[
        str, o.option("guarded-acceptance, simple or guarded-rejection.", metavar="NAME")
    ] = "guarded-acceptance",
    guard: Annotated[
        float | None, o.option("A guard band of so many u, in place of --risk.", metavar="NUMBER")
    ] = None,
    unit: o.Unit = "",
    check: o.Check = False,
) -> Any:
    """Decide whether results conform to a specification.

    \b
    Example:
      measurand conformity alfalfa_moisture.csv --value moisture --u 0.1 --upper 8.5
    """
    from measurand.decision.conformity import Conformity

    if guard is not None or rule == "simple":
        o.refuse("a guarded rule, and without --guard", risk=risk)
    options = o.given(lower=lower, upper=upper, risk=o.fraction("risk", risk), guard=guard)
    specification = Conformity(rule=rule, unit=unit, **options)
    data = read(file)
    if dof is None and data.find("dof"):
        note = "The column dof was not used, so u counts as exactly known. Give --dof."
        data = replace(data, notes=(*data.notes, note))
    if u.endswith("%") and data.find(u) is None:
        data = data.with_column("(u)", o.fraction("u", u) * abs(data.numbers(value)))
        return specification.assess(value, "(u)", dof=dof, data=data)
    if u == "u" and data.find(u) == "U":
        raise OptionError(
            "The column U may hold expanded uncertainties. If they are standard ones, say --u U."
        )
    return specification.assess(value, o.number_or_word(u), dof=dof, data=data)
