from typing import Annotated, Any

from measurand.cli import options as o
from measurand.cli.shared import Reader
from measurand.errors import OptionError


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
    order: Annotated[int, o.option("1, or 2 for the second-order terms.", metavar="N")] = 1,
    output: Annotated[
        str | None, o.option("The result to report, if not the last.", metavar="NAME")
    ] = None,
    draws: o.Draws = None,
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
    from measurand.errors import checks
    from measurand.uncertainty.model import MeasurementModel

    checks.choice("--method", method, ("autodiff", "kragten", "monte-carlo"))
    equations = [part.strip() for text in model for part in text.split(";") if part.strip()]
    description, inputs = MeasurementModel(equations, unit=unit), read(file)
    options = o.given(correlation=read(correlation) if correlation else None, output=output)
    if method == "monte-carlo" and order == 1:
        return description.monte_carlo(
            inputs, seed=seed, **options, **o.given(draws=o.number_or_word(draws))
        )
    if draws or method == "monte-carlo":
        raise OptionError("--draws goes with --method monte-carlo, and --order does not.")
    return description.propagate(inputs, order=order, method=method, **options)
