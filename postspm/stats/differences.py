"""Tests of whether each voxel's raw effect is smaller than a comparison voxel's (de Hollander et al., 2014)."""

from dataclasses import dataclass, replace

import numpy as np

from postspm.stats.arrays import Array, PerVoxel, take
from postspm.stats.design import observation_weights, pseudoinverse, rank

_CHUNK = 8192


@dataclass(frozen=True)
class Differences:
    """The comparison voxel's effect (``own``) minus each voxel's; one row for each comparison voxel."""

    estimate: Array
    variance: Array
    df: PerVoxel
    own: PerVoxel = 0.0

    def row(self, index: int) -> "Differences":
        """With one comparison voxel only."""
        own = slice(index, index + 1)
        df = np.asarray(self.df)[index] if np.ndim(self.df) == 2 else self.df
        return Differences(self.estimate[own], self.variance[own], df, take(self.own, own))

    def shrunk(self, kept: Array) -> "Differences":
        """The same if only this share of each comparison voxel's effect is real."""
        return replace(self, estimate=self.estimate - ((1 - kept) * self.own)[:, None], own=kept * self.own)

    @property
    def t(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(self.estimate / np.sqrt(np.maximum(self.variance, 0)), nan=0.0)


def from_errors(
    effect: Array, error: Array, df: PerVoxel, comparisons: Array, correlation: PerVoxel = 0.0
) -> Differences:
    """Eq. 11, from each voxel's standard error and its correlation with the comparison voxel."""
    other = error[comparisons, None]
    variance = error**2 + other**2
    if np.any(correlation):
        variance -= 2 * correlation * error * other
    return Differences(effect[comparisons, None] - effect, variance, df, effect[comparisons])


def residual_correlation(residuals: Array, comparisons: Array) -> Array:
    """Correlation of each voxel's residuals, shaped (scans, voxels), with each comparison voxel's."""
    products, squares = _cross_products(residuals, comparisons)
    norms = np.sqrt(np.maximum(squares, 1e-300))
    return np.asarray(products / norms / norms[comparisons, None])


@dataclass(frozen=True)
class LinearEstimate:
    """A contrast estimate with scores whose sum of squares is its variance.

    Both are linear in the data, so subtracting two voxels is the same as refitting the model to their difference.
    """

    effect: Array  # (voxels,)
    scores: Array  # (terms, voxels)
    df: float

    def t(self) -> Array:
        variance = np.einsum("ij,ij->j", self.scores, self.scores, dtype=float)
        return np.asarray(self.effect / np.sqrt(np.maximum(variance, 1e-300)))

    def differences(self, comparisons: Array) -> Differences:
        products, squares = _cross_products(self.scores, comparisons)
        variance = squares + squares[comparisons, None] - 2 * products
        return Differences(self.effect[comparisons, None] - self.effect, variance, self.df, self.effect[comparisons])


def refit(data: Array, matrix: Array, weights: Array, whitening: Array | None = None) -> LinearEstimate:
    """Fit a group model to data shaped (observations, voxels), as SPM and FSL's OLS do."""
    whitening = np.eye(len(matrix)) if whitening is None else whitening @ np.eye(len(matrix))  # it may be sparse
    design = whitening @ matrix
    per_row, df = observation_weights(design, weights), len(matrix) - rank(design)
    residual_maker = np.eye(len(design)) - design @ pseudoinverse(design)
    return apply_weights(
        data, per_row @ whitening, np.linalg.norm(per_row) / np.sqrt(df) * residual_maker @ whitening, df
    )


def refit_by_group(data: Array, matrix: Array, weights: Array, groups: Array) -> LinearEstimate:
    """The same with a variance for each group, at the df of the smallest group involved, as FLAME does."""
    per_row = observation_weights(matrix, weights)
    residual_maker = np.eye(len(matrix)) - matrix @ pseudoinverse(matrix)
    score_maker, dfs = np.zeros_like(residual_maker), []
    for group in np.unique(groups):
        rows = groups == group
        share = np.linalg.norm(per_row[rows])
        if share > 1e-8 * np.linalg.norm(per_row):
            dfs.append(int(rows.sum()) - rank(matrix[rows]))
            score_maker[rows] = share / np.sqrt(dfs[-1]) * residual_maker[rows]
    return apply_weights(data, per_row, score_maker, min(dfs))


def apply_weights(data: Array, per_row: Array, score_maker: Array, df: float) -> LinearEstimate:
    """Work through the voxels in blocks, so that single-precision data is never copied whole."""
    effect, scores = np.empty(data.shape[1]), np.empty((len(score_maker), data.shape[1]), dtype=np.float32)
    for start in range(0, data.shape[1], _CHUNK):
        part = slice(start, start + _CHUNK)
        block = data[:, part].astype(float)
        effect[part], scores[:, part] = per_row @ block, score_maker @ block
    return LinearEstimate(effect, scores, df)


def _cross_products(rows: Array, comparisons: Array) -> tuple[Array, Array]:
    chosen = rows[:, comparisons].T.astype(float)
    products, squares = np.empty((len(chosen), rows.shape[1])), np.empty(rows.shape[1])
    for start in range(0, rows.shape[1], _CHUNK):
        part = slice(start, start + _CHUNK)
        block = rows[:, part].astype(float)
        products[:, part], squares[part] = chosen @ block, np.einsum("ij,ij->j", block, block)
    return products, squares
