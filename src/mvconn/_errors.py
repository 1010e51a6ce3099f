"""What users are told: errors without a traceback, and notes that travel with a result."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the file or option, the cause and the fix."""


class InsufficientDataError(InputError):
    """Too little data for an analysis. A job skips that subject and reports why."""


class AnalysisWarning(UserWarning):
    """Something that the reader of a result must know."""


def note(text: str) -> None:
    """Warn a Python caller; in the workflow the text is stored and shown in the report."""
    warnings.warn(text, AnalysisWarning, stacklevel=3)
