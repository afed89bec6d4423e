from typing import Any


def verify() -> Any:
    """Recompute the published examples on this installation.

    The exit status is 1 if any fails.

    \b
    Example:
      measurand verify --report verification.html
    """
    from measurand.verification.outcome import verify

    return verify()
