"""Checks that every method makes of the arrays it is given."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError


def as_matrix(values: ArrayLike, name: str, axes: str, *, finite: bool = True) -> NDArray:
    """A 2-D float array. float32 stays float32, and everything else becomes float64."""
    matrix = np.asarray(values)
    if matrix.ndim != 2 or 0 in matrix.shape or matrix.dtype.kind not in "fiub":
        raise InputError(
            f"{name} has shape {matrix.shape} and type {matrix.dtype}. Give numbers as {axes}."
        )
    if matrix.dtype != np.float32:
        matrix = matrix.astype(float, copy=False)
    if finite and not np.isfinite(matrix).all():
        raise missing_values(name)
    return matrix


def missing_values(name: str) -> InputError:
    return InputError(f"{name} has NaN or infinite values. Remove those features or observations.")


def same_length(**columns: ArrayLike | None) -> None:
    lengths = {name: len(np.asarray(c)) for name, c in columns.items() if c is not None}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"Each observation needs one row in every input, but {found}.")
