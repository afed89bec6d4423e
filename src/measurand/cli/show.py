from typing import Annotated, Any

import typer


def show(
    file: Annotated[str, typer.Argument(help="A file written with --save.", metavar="FILE")],
) -> Any:
    """Show a saved result, and say if its numbers no longer come out the same.

    \b
    Example:
      measurand show result.json --report result.html
    """
    from measurand.reporting.saving import load
    from measurand.tables.files import read_bytes

    if file != "-":
        # Reading it as an input keeps the outputs from overwriting it.
        read_bytes(file)
    return load(file)
