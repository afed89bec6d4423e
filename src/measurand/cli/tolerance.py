from typing import Annotated, Any

from measurand.cli import options as o
from measurand.cli.shared import Reader
from measurand.errors import OptionError


def tolerance(
    read: Reader,
    file: o.File,
    model: o.Formula,
    by: o.By = None,
    content: o.Content = None,
    confidence: o.Confidence = None,
    method: o.Method = None,
    side: Annotated[str, o.option("both, lower or upper.", metavar="NAME")] = "both",
    estimator: o.Estimator = None,
    compare: Annotated[
        bool, o.option("Give the interval by every method that suits.", "--compare")
    ] = False,
    draws: o.Draws = None,
    seed: o.Seed = 0,
    unit: o.Unit = "",
) -> Any:
    """Give a tolerance interval.

    Without a random term, --method is exact or wilks.

    \b
    Example:
      measurand tolerance kestose.csv --model "found ~ 1 + (1|day)" \\
          --content 66.7% --confidence 90% --method mls
    """
    from measurand.tolerance.comparison import compare_intervals
    from measurand.tolerance.interval import ToleranceInterval

    options = o.given(
        content=o.fraction("content", content),
        confidence=o.fraction("confidence", confidence),
        side=side,
        estimator=estimator,
        draws=o.number_or_word(draws),
        seed=seed,
        unit=unit,
    )
    if not compare:
        return ToleranceInterval(
            model, read(file), by=by, **options, **o.given(method=method)
        ).fit()
    if by or method:
        raise OptionError(
            "--compare takes one set of results and every method. Leave --by and --method out."
        )
    return compare_intervals(model, read(file), **options)
