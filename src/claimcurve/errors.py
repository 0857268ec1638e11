"""The ways in which the product declines, each with one message for the user."""


class ClaimcurveError(Exception):
    """A failure that is explained by its message alone. Earlier results stand."""

    exit_status = 1


class UsageError(ClaimcurveError):
    """A wrong call, setting, scenario or query."""

    exit_status = 2


class RefusedFileError(ClaimcurveError):
    """A file that cannot be read without guessing. The message gives the cause and the way out, not the name."""

    exit_status = 3


class NotEstimableError(ClaimcurveError):
    """The data or the model do not allow an answer. The message becomes the reason in `analysis_status`."""
