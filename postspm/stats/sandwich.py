"""The sandwich form of the in-limbo test (de Hollander et al., 2014, Eq. 6-16).

docs/methods/limbo.md says where this departs from the printed equations, and the null rejection rates that decided it.
"""

from collections.abc import Iterable

import numpy as np

from postspm.stats.arrays import Array
from postspm.stats.design import observation_weights, pseudoinverse, rank
from postspm.stats.differences import Differences, LinearEstimate, apply_weights

_CHUNK = 4096


def fit_run(series: Array, matrix: Array, weights: Array) -> LinearEstimate:
    """Least squares on a whole run, shaped (scans, voxels), with one score for each of sqrt(scans) sub-runs.

    A sub-run's score is its share of the estimate's error, with residuals enlarged for their leverage (the CR2
    cluster-robust variance), and the df are Satterthwaite's (Bell & McCaffrey, 2002).
    """
    scans = len(matrix)
    per_row = observation_weights(matrix, weights)
    residual_maker = np.eye(scans) - matrix @ pseudoinverse(matrix)
    blocks = np.array_split(np.arange(scans), int(np.sqrt(scans)))
    score_maker = np.stack(
        [per_row[rows] @ _inverse_root(residual_maker[np.ix_(rows, rows)]) @ residual_maker[rows] for rows in blocks]
    )
    gram = score_maker @ score_maker.T
    return apply_weights(series, per_row, score_maker, float(np.trace(gram) ** 2 / np.square(gram).sum()))


def sum_runs(runs: Iterable[Differences]) -> Differences:
    """Add independent runs, one at a time; df by Satterthwaite, from each run's typical variance."""
    estimate = variance = own = np.zeros(())
    total = spread = 0.0
    for run in runs:
        estimate, variance, own = estimate + run.estimate, variance + run.variance, own + run.own
        typical = float(np.median(run.variance[0])) or 1.0
        total, spread = total + typical, spread + typical**2 / float(run.df)
    return Differences(estimate, variance, total**2 / spread, own)


def across_subjects(estimates: Array, variances: Array, matrix: Array, weights: Array) -> Differences:
    """Inverse-variance weighted least squares on arrays shaped (subjects, comparisons, voxels).

    The weights know only the within-subject variance, so Eq. 16 is too small whenever subjects truly differ.
    The error is therefore a sandwich at this level too (HC2), which holds for any weights, and
    the df fall as the weights become uneven.
    """
    subjects, columns = len(matrix), rank(matrix)
    basis = np.linalg.svd(matrix, full_matrices=False)[0][:, :columns]
    contrast = observation_weights(matrix, weights) @ basis
    outer = (basis[:, :, None] * basis[:, None, :]).reshape(subjects, -1)
    data, spread = estimates.reshape(subjects, -1), variances.reshape(subjects, -1)
    estimate, variance, evenness = np.empty((3, data.shape[1]))
    for start in range(0, data.shape[1], _CHUNK):
        part = slice(start, start + _CHUNK)
        y, precision = data[:, part].T.astype(float), _relative_precision(spread[:, part].T.astype(float))
        information = (precision @ outer).reshape(-1, columns, columns)
        inverse = 1 / information if columns == 1 else np.linalg.inv(information)
        residuals = y - np.einsum("vij,vj->vi", inverse, (precision * y) @ basis) @ basis.T
        per_row = precision * ((inverse @ contrast) @ basis.T)
        leverage = precision * (inverse.reshape(len(y), -1) @ outer.T)
        estimate[part] = (per_row * y).sum(axis=1)
        variance[part] = (np.square(per_row * residuals) / np.maximum(1 - leverage, 1e-9)).sum(axis=1)
        evenness[part] = np.abs(per_row).sum(axis=1) ** 2 / np.square(per_row).sum(axis=1) / subjects  # Kish
    shape, df = estimates.shape[1:], np.maximum((subjects - columns) * evenness, 1.0)
    return Differences(estimate.reshape(shape), variance.reshape(shape), df.reshape(shape))


def _inverse_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-6  # a scrubbed scan has no residual at all
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T)


def _relative_precision(variance: Array) -> Array:
    # The comparison voxel differs from itself by exactly 0, with variance 0.
    largest = variance.max(axis=1, keepdims=True)
    return np.asarray(1 / np.maximum(variance / np.where(largest > 0, largest, 1.0), 1e-8))
