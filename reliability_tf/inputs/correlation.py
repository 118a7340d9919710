"""The forms that `correlation=` takes, each brought to one: a value for each pair of names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import check_number, listing, unknown_name
from .copulas import Copula

Pairs = dict[tuple[str, str], float | Copula]
Correlation = Mapping[Any, Any] | ArrayLike

_ROUNDING = 1e-6  # by which a computed matrix may be unsymmetric, even in single precision
_FORMS = (
    'correlation must map pairs of names to numbers or copulas, as in {("a", "b"): 0.6}, or be a square matrix or a '
    "labelled table of numbers."
)


def as_pairs(correlation: Correlation, scalars: Sequence[str]) -> Pairs:
    """`scalars` are the random inputs that are no vectors, in their order. A matrix's zeros are left out."""
    if not isinstance(correlation, Mapping):
        return _pairs_of_matrix(*_labelled(correlation, scalars))
    if correlation and all(isinstance(row, Mapping) for row in correlation.values()):
        return _pairs_of_rows(correlation, scalars)
    pairs: Pairs = {}
    for pair, value in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(f'Each key of correlation must be two different names, as in ("a", "b"), not {pair!r}.')
        _check_names(pair, scalars)
        value = value if isinstance(value, Copula) else check_number(value, f"correlation[{pair!r}]")
        if pair[::-1] not in pairs:
            pairs[pair] = value
        elif pairs[pair[::-1]] != value or getattr(value, "rotation", 0) in (90, 270):
            raise ValueError(f"correlation gives two values for {pair!r}. Keep one.")
    return pairs


def _check_names(names: Sequence[Any], scalars: Sequence[str]) -> None:
    for name in names:
        if name not in scalars:
            raise ValueError(unknown_name("correlation", name, "scalar random inputs", scalars))


def _pairs_of_rows(rows: Mapping[str, Mapping[str, float]], scalars: Sequence[str]) -> Pairs:
    _check_names(names := list(rows), scalars)
    for name, row in rows.items():
        _check_same_labels(names, list(row), f"the row {name!r}")
    return _pairs_of_matrix(_numbers([[rows[first][second] for second in names] for first in names]), names)


def _labelled(table: Any, scalars: Sequence[str]) -> tuple[Array, list[str]]:
    """The matrix, with its rows in the order of its columns, and their names."""
    matrix = _numbers(table)
    if hasattr(table, "indexes"):  # xarray's
        axes = [list(table.indexes.get(axis, ())) for axis in table.dims]
    else:
        axes = [list(getattr(table, axis, ())) if hasattr(table, "columns") else [] for axis in ("index", "columns")]
    rows, columns = ([] if labels == list(range(len(labels))) else labels for labels in axes)
    _check_names(names := columns or rows or list(scalars), scalars)
    if rows and columns:
        _check_same_labels(columns, rows, "its rows")
        matrix = matrix[[rows.index(name) for name in names]]
    if len(set(names)) < len(names):
        raise ValueError(f"The correlation table has a label twice, among {listing(names)}. Keep one of each.")
    if matrix.shape != (len(names), len(names)):
        raise ValueError(
            f"The correlation matrix has shape {matrix.shape}, but it needs a row and a column for each of "
            f"{listing(names)}, in that order. Constants and vectors have none."
        )
    return matrix, names


def _check_same_labels(columns: list[Any], others: list[Any], where: str) -> None:
    if len(others) != len(columns) or set(others) != set(columns):
        raise ValueError(
            f"The correlation table has the labels {listing(columns)}, but {listing(others)} in {where}. "
            "Give the rows and the columns the same labels."
        )


def _numbers(table: Any) -> Array:
    if isinstance(table, Copula):
        raise TypeError('A copula joins two inputs, so name them, as in correlation={("a", "b"): rt.copula(...)}.')
    try:
        matrix = np.ma.filled(table.astype(float), np.nan) if np.ma.isMA(table) else np.array(table, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(_FORMS) from None
    if matrix.ndim != 2:
        raise TypeError(_FORMS)
    return matrix


def _pairs_of_matrix(matrix: Array, names: list[str]) -> Pairs:
    def entry(row: int, column: int) -> str:
        return f"{matrix[row, column]:g} for {names[row]!r} and {names[column]!r}"

    for row, column in np.argwhere(~np.isfinite(matrix)):
        raise ValueError(f"The correlation matrix has {entry(row, column)}. Give a number, or 0 for no correlation.")
    for row in np.flatnonzero(np.abs(np.diag(matrix) - 1) > _ROUNDING):
        raise ValueError(
            f"The correlation matrix has {matrix[row, row]:g} on its diagonal for {names[row]!r}, where 1 belongs. "
            "If it is a covariance matrix, divide each row and each column by that input's standard deviation."
        )
    for row, column in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING):
        raise ValueError(
            f"The correlation matrix is not symmetric: it has {entry(row, column)}, but {entry(column, row)}. "
            "Fill in both halves alike."
        )
    for row, column in np.argwhere(np.abs(matrix) > 1 + _ROUNDING):
        raise ValueError(f"The correlation matrix has {entry(row, column)}, but a correlation is between -1 and 1.")
    return {(names[row], names[column]): float(matrix[row, column]) for row, column in np.argwhere(np.triu(matrix, 1))}
