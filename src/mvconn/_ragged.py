"""A plain message for nested lists whose rows differ in length, in place of NumPy's."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mvconn._errors import InputError

P = ParamSpec("P")
Result = TypeVar("Result")


def _require_even(values: Any, name: str) -> None:
    try:
        np.shape(values)
    except ValueError:
        raise InputError(
            f"{name} has rows of different lengths. Give every row the same number of values."
        ) from None


def naming_ragged(*several: str) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """For a public function. The arguments in `several` are lists of arrays that may differ.

    It looks only after a failure, so that no large input is converted twice.
    """

    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        @wraps(function)
        def checked(*arguments: P.args, **options: P.kwargs) -> Result:
            try:
                return function(*arguments, **options)
            except InputError:
                raise
            except ValueError:
                given = inspect.signature(function).bind(*arguments, **options).arguments
                for name, values in given.items():
                    if name not in several:
                        _require_even(values, name)
                    elif values is not None:
                        for number, own in enumerate(values):
                            _require_even(own, f"{name}[{number}]")
                raise

        return checked

    return decorate
