from typing import Annotated, Any

from measurand.cli import options as o
from measurand.cli.shared import Reader
from measurand.errors import OptionError


def calibrate(
    read: Reader,
    file: o.File,
    model: o.Formula,
    role: o.Role = None,
    sample: Annotated[
        str | None, o.option("Names the unknowns; equal names are replicates.", metavar="COLUMN")
    ] = None,
    by: o.By = None,
    weights: o.Weights = None,
    start: o.Start = None,
    confidence: o.Confidence = None,
    interval: Annotated[str, o.option("wald, inversion or bootstrap.", metavar="NAME")] = "wald",
    show: Annotated[
        str | None, o.option("results, curve, diagnostics or limits.", metavar="WHAT")
    ] = None,
    draws: o.Draws = None,
    seed: o.Seed = 0,
    unit: o.Unit = "",
) -> Any:
    """Turn standards and unknowns into concentrations with uncertainties.

    Rows without a concentration are the unknowns, unless --role tells them apart. With no
    unknowns the curve is shown.

    \b
    Example:
      measurand calibrate theophylline_series1.csv --role role \\
          --model "response ~ conc + I(conc^2)" --weights "1/x^2"
    """
    from measurand.calibration.model import Calibration
    from measurand.calibration.run import Quantification, split_run
    from measurand.errors import checks

    calibration, data = (
        Calibration(model, weights=weights, start=o.starts(start), unit=unit),
        read(file),
    )
    standards, unknowns = split_run(calibration, data, role)
    show = checks.choice(
        "--show",
        show or ("results" if len(unknowns) else "curve"),
        ("results", "curve", "diagnostics", "limits"),
    )
    if show == "results":
        options = o.given(
            confidence=o.fraction("confidence", confidence), draws=o.number_or_word(draws)
        )
        return Quantification(
            calibration,
            data,
            role=role,
            sample=sample,
            interval=interval,
            seed=seed,
            by=by,
            **options,
        ).fit()
    if by and show != "curve":
        raise OptionError(f"--show {show} is for one curve. Leave --by out.")
    fit = Calibration(
        model, standards, weights=weights, start=o.starts(start), by=by, unit=unit
    ).fit()
    return fit if show == "curve" else getattr(fit, show)()
