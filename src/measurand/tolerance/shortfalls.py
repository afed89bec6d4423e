"""Where simulation shows a method to miss its nominal level."""

from measurand.precision.study import Study
from measurand.tolerance.interface import Request


def shortfall(method: object, study: Study, request: Request) -> list[str]:
    return []
