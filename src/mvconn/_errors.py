"""The error that users see without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file or option, the cause and the fix."""


class InsufficientDataError(InputError):
    """Too little data for an analysis. A job skips that subject and reports why."""
