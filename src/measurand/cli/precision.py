from typing import Annotated, Any

from measurand.cli import options as o
from measurand.cli.shared import Reader


def precision(
    read: Reader,
    file: o.File,
    model: o.Formula,
    by: o.By = None,
    estimator: o.Estimator = None,
    sd: Annotated[
        str | None, o.option("Each row is a series' mean, with this SD.", metavar="COLUMN")
    ] = None,
    count: Annotated[
        str | None, o.option("The number of results behind each mean.", metavar="COLUMN")
    ] = None,
    interlaboratory: Annotated[
        bool, o.option("Analyse by ISO 5725; the estimator may be robust.", "--interlaboratory")
    ] = False,
    exclude: Annotated[
        list[str] | None, o.option("A laboratory to leave out; may be repeated.", metavar="LAB")
    ] = None,
    remove_outliers: Annotated[
        bool, o.option("Remove what the standard's tests reject.", "--remove-outliers")
    ] = False,
    unit: o.Unit = "",
) -> Any:
    """Estimate variance components, or analyse an interlaboratory study.

    \b
    Example:
      measurand precision lead_interlab.csv --model "lead ~ 1 + (1|lab)"
    """
    from measurand.precision.interlaboratory import Interlaboratory
    from measurand.precision.random_effects import RandomEffects

    if interlaboratory:
        o.refuse("variance components, not with --interlaboratory", sd=sd, count=count)
    else:
        o.refuse("--interlaboratory", exclude=exclude or None, remove_outliers=remove_outliers)
    options = o.given(estimator=estimator, by=by, unit=unit)
    if interlaboratory:
        return Interlaboratory(
            model, read(file), exclude=exclude or (), remove_outliers=remove_outliers, **options
        ).fit()
    return RandomEffects(model, read(file), sd=sd, count=count, **options).fit()
