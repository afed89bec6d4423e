"""The one answer to "did it pass?", for scripts, exit statuses and overviews alike."""

from collections.abc import Sequence

from measurand.display.overview import overall
from measurand.errors import OptionError
from measurand.modeling.result import Result, state_of


def passed(results: Result | Sequence[Result]) -> bool | None:
    """Whether a result passed, whatever kind of result it is.

    Parameters
    ----------
    results : result or list of results
        Any result, also one by groups or one that was loaded from a file.

    Returns
    -------
    bool or None
        False if anything failed, was not assessed or could not be fitted. None if nothing was
        held against a limit, as with a budget. Otherwise True.

    Examples
    --------
    >>> import measurand as ms
    >>> ms.passed(ms.Conformity(upper=10).assess([9.0, 9.9], 0.2))
    False
    """
    each = results if isinstance(results, list | tuple) else [results]
    states = []
    for result in each:
        if not isinstance(result, Result):
            raise OptionError(
                f"A {type(result).__name__} is not a result. Give what fit() or assess() returned."
            )
        states.append(state_of(result))
    state = overall(states)
    return None if state == "not judged" else state == "pass"
