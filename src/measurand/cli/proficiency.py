from typing import Annotated, Any

from measurand.cli import options as o
from measurand.cli.shared import Reader


def proficiency(
    read: Reader,
    file: o.File,
    model: o.Formula,
    by: o.By = None,
    assigned: Annotated[
        str, o.option("algorithm-a, median or a number.", metavar="VALUE")
    ] = "algorithm-a",
    u_assigned: Annotated[
        float | None, o.option("u of an assigned value that is given.", metavar="NUMBER")
    ] = None,
    sigma: Annotated[
        str | None, o.option("algorithm-a, made, niqr or a number.", metavar="VALUE")
    ] = None,
    u: Annotated[
        str | None, o.option("The laboratories' standard uncertainties.", "--u", metavar="COLUMN")
    ] = None,
    unit: o.Unit = "",
    check: o.Check = False,
) -> Any:
    """Score a proficiency test.

    \b
    Example:
      measurand proficiency alfalfa_moisture.csv --model "moisture ~ lab"
    """
    from measurand.quality.proficiency import Proficiency
    from measurand.uncertainty.distributions import Normal

    centre = o.number_or_word(assigned)
    centre = centre if u_assigned is None else Normal(centre, u_assigned)
    return Proficiency(
        model, read(file), assigned=centre, sigma=o.number_or_word(sigma), u=u, by=by, unit=unit
    ).fit()
