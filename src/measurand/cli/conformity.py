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
    risk: Annotated[str, o.option("The largest chance of a wrong decision.", metavar="5%")] = "5%",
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

    specification = Conformity(
        lower=lower, upper=upper, risk=o.fraction("risk", risk), rule=rule, guard=guard, unit=unit
    )
    data = read(file)
    if u.endswith("%") and data.find(u) is None:
        data = data.with_column("(u)", o.fraction("u", u) * abs(data.numbers(value)))
        return specification.assess(value, "(u)", data=data)
    if u == "u" and data.find(u) == "U":
        raise OptionError(
            "The column U may hold expanded uncertainties. If they are standard ones, say --u U."
        )
    return specification.assess(value, o.number_or_word(u), data=data)
