"""SPM exports its design as fitted, W·X. Find X again, so that a contrast is read as in the SPM folder."""

import numpy as np

from postspm.stats.arrays import Array
from postspm.stats.design import categorical_columns, rank

_ROUNDING = 2e-4  # the file keeps five digits


def unwhitened(fitted: Array) -> Array | None:
    """None if no design of 0/1 factors explains it."""
    if categorical_columns(fitted)[0]:
        return fitted
    for matrix in (_by_rows(fitted), *(_by_columns(fitted, cut) for cut in (0.5, 0.3, 0.15, 0.05))):
        codes = categorical_columns(matrix)
        # W is symmetric, and so is X'WX. A wrong X would not make it so.
        product = matrix[:, codes].T @ fitted[:, codes]
        is_symmetric = codes[0] and np.abs(product - product.T).max() <= _ROUNDING * np.abs(product).max()
        if is_symmetric and matrix[:, codes].any(axis=0).all() and _rounded_rank(matrix) == _rounded_rank(fitted):
            return matrix
    return None


def _by_rows(fitted: Array) -> Array:
    """Unequal variances only scale each row, and SPM puts first the columns that hold a 1 for its cell."""
    factors = fitted[np.arange(len(fitted)), (fitted != 0).argmax(axis=1)]
    if factors.min() <= 0 or np.unique(np.round(factors, 4)).size > fitted.shape[1]:
        return fitted
    matrix = fitted / factors[:, None]
    if not (matrix[:, 0] == 0).any():  # then the rows are mixed, and not just scaled
        return fitted
    for column in matrix.T:
        # Undo the rounding, so that a column with two values has exactly two.
        levels, members = np.unique(np.round(column / np.abs(column).max(initial=1e-30), 2), return_inverse=True)
        means = np.bincount(members, column) / np.bincount(members)
        if levels.size <= 3 and np.abs(means[members] - column).max() <= _ROUNDING * np.abs(column).max():
            column[:] = np.where(np.abs(means - np.round(means)) < _ROUNDING, np.round(means), means)[members]
    return np.asarray(matrix) if _cells_are_plain(matrix) else fitted


def _cells_are_plain(matrix: Array) -> bool:
    """Each row's first entry must lie in a column of codes."""
    return bool(categorical_columns(matrix)[np.unique((matrix != 0).argmax(axis=1))].all())


def _by_columns(fitted: Array, cut: float) -> Array:
    """Correlated errors spread each 1 over a subject's other rows. Covariates stay as they were fitted."""
    few = np.array([np.unique(np.round(column, 4)).size <= max(3, len(fitted) / 2) for column in fitted.T])
    factor = few & (fitted.sum(axis=0) > 0.05 * np.abs(fitted).sum(axis=0))
    matrix = fitted.copy()
    if factor.any():
        matrix[:, factor] = fitted[:, factor] > cut * fitted[:, factor].max(axis=1, keepdims=True)
    return matrix


def _rounded_rank(matrix: Array) -> int:
    norms = np.linalg.norm(matrix, axis=0)
    singular = np.linalg.svd(matrix / np.where(norms > 0, norms, 1), compute_uv=False)
    return min(rank(matrix), int((singular > _ROUNDING * singular.max()).sum()))
