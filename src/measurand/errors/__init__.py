"""What can go wrong. Every message names the cause and the remedy."""


class MeasurandError(ValueError):
    """Input that cannot give a trustworthy result."""


class FormulaError(MeasurandError):
    """A formula or equation that cannot be read, or does not mean what it seems to."""


class DataError(MeasurandError):
    """Data that do not suit the model."""


class OptionError(MeasurandError):
    """An argument outside what it may be."""


class FitError(MeasurandError):
    """A computation that has no sound answer for this input."""


class FileError(MeasurandError):
    """A file that cannot be read or written."""


class MeasurandWarning(UserWarning):
    """A result that needs a second look. The same text stands in its summary."""
