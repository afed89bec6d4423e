from typing import Annotated, Any

from measurand.cli import options as o
from measurand.cli.shared import Reader


def budget(
    read: Reader,
    file: o.File,
    model: Annotated[
        list[str],
        o.option("An equation; repeat it, or part several with ;.", "--model", metavar="FORMULA"),
    ],
    correlation: Annotated[
        str | None, o.option("A table of correlations: square, or name, name, r.", metavar="FILE")
    ] = None,
    method: Annotated[
        str, o.option("autodiff, kragten or monte-carlo.", metavar="NAME")
    ] = "autodiff",
    order: Annotated[
        int | None, o.option("1 (the default), or 2 for the second-order terms.", metavar="N")
    ] = None,
    output: Annotated[
        str | None, o.option("The result to report, if not the last.", metavar="NAME")
    ] = None,
    coverage: Annotated[
        str | None, o.option("Coverage probability of the result's interval.", metavar="95%")
    ] = None,
    k: Annotated[
        float | None,
        o.option("A coverage factor, in place of --coverage.", "--k", metavar="NUMBER"),
    ] = None,
    draws: o.Draws = None,
    digits: Annotated[
        int | None, o.option("Stable digits of u, with --draws adaptive.", metavar="N")
    ] = None,
    seed: o.Seed = 0,
    unit: o.Unit = "",
) -> Any:
    """Give the uncertainty budget of a measurement model.

    FILE has a row for each input, with the columns name, value and u; or distribution with
    half_width, lower and upper, U and k, relative, step or readings; and dof, unit, description
    and group.

    \b
    Example:
      measurand budget lead_idms_inputs.csv --model "K = Ar8/Ar6/Rr*Rp" \\
          --model "Z = Ms*Cs/(Mp*Wa)*(K*As6 - As8)/(Ap8 - K*Ap6)" --unit mg/kg
    """
    from measurand.errors import OptionError, checks
    from measurand.uncertainty.model import MeasurementModel

    checks.choice("--method", method, ("autodiff", "kragten", "monte-carlo"))
    equations = [part.strip() for text in model for part in text.split(";") if part.strip()]
    description, inputs = MeasurementModel(equations, unit=unit), read(file)
    options = o.given(correlation=read(correlation) if correlation else None, output=output)
    stated = o.given(coverage=o.fraction("coverage", coverage), k=k)
    if len(stated) > 1:
        raise OptionError("Give --coverage or --k, not both.")
    result: Any
    if draws != "adaptive":
        o.refuse("--draws adaptive", digits=digits)
    if method == "monte-carlo":
        o.refuse("--method autodiff", order=order)
        o.refuse("--method autodiff or kragten", k=k)
        options |= o.given(draws=o.number_or_word(draws), digits=digits)
        result = description.monte_carlo(inputs, seed=seed, **options)
    else:
        o.refuse("--method monte-carlo", draws=draws)
        result = description.propagate(inputs, method=method, **options, **o.given(order=order))
    return result.with_coverage(**stated) if stated else result
