"""Coverage of the interval and bias of g: simulated studies, written as SPM or FEAT folders and read back.

Every voxel is an independent study with the same true effect.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import postspm
from example_results.layouts import Brain, write_feat, write_spm
from postspm.stats.arrays import Array

TRUE_D = 0.8
Model = Callable[[Path, Brain, np.random.Generator, int], object]


@dataclass(frozen=True)
class Outcome:
    coverage: float
    coverage_error: float
    bias: float
    bias_error: float


def cube(side: int) -> Brain:
    affine = np.diag([2.0, 2.0, 2.0, 1.0])
    affine[:3, 3] = 1 - side
    return Brain(affine, np.ones((side,) * 3, dtype=bool))


def _groups(n: int, first_share: float) -> Array:
    first = round(n * first_share)
    return np.repeat(np.eye(2), [first, n - first], axis=0)


def one_sample(folder: Path, brain: Brain, rng: np.random.Generator, n: int) -> None:
    write_spm(folder, brain, TRUE_D + brain.noise(rng, n), np.ones((n, 1)), {"mean": [1]})


def two_sample(folder: Path, brain: Brain, rng: np.random.Generator, n: int) -> None:
    matrix = _groups(n, 0.4)
    write_feat(folder, brain, TRUE_D * matrix[:, :1] + brain.noise(rng, n), matrix, {"a > b": [1, -1]})


def _unequal(folder: Path, brain: Brain, rng: np.random.Generator, n: int, ratio: float | Array) -> None:
    """The smaller group's variance is ``ratio`` times the other's; SPM assumes 4 everywhere."""
    matrix = _groups(n, 0.4)
    variances = 1 + matrix[:, :1] * (ratio - 1)
    data = TRUE_D * matrix[:, :1] + brain.noise(rng, n) * np.sqrt(variances / variances.mean(axis=0))
    write_spm(folder, brain, data, matrix, {"a > b": [1, -1]}, variances=1 + 3 * matrix[:, 0])


def unequal_as_modelled(folder: Path, brain: Brain, rng: np.random.Generator, n: int) -> None:
    _unequal(folder, brain, rng, n, 4.0)


def unequal_by_voxel(folder: Path, brain: Brain, rng: np.random.Generator, n: int) -> None:
    _unequal(folder, brain, rng, n, 4.0 ** rng.uniform(0, 2, brain.mask.sum()))


def paired(folder: Path, brain: Brain, rng: np.random.Generator, n: int) -> None:
    """FSL's coding, whose ±1 column must be rescaled."""
    matrix = np.column_stack([np.repeat([1, -1], n), np.tile(np.eye(n), (2, 1))])
    data = TRUE_D / 2 * matrix[:, :1] + np.tile(2 * brain.noise(rng, n), (2, 1)) + brain.noise(rng, 2 * n)
    write_feat(folder, brain, data, matrix, {"a > b": [1] + [0] * n})


def covariate(folder: Path, brain: Brain, rng: np.random.Generator, n: int) -> None:
    matrix = np.column_stack([np.ones(n), rng.standard_normal(n)])
    write_spm(folder, brain, 1 + TRUE_D * matrix[:, 1:] + brain.noise(rng, n), matrix, {"slope": [0, 1]})


def _flame(folder: Path, brain: Brain, rng: np.random.Generator, n: int, within_share: float, kept: bool) -> None:
    """Subjects' own variances are log-normal (SD of the log 0.7), and the total averages 1."""
    spread = np.exp(0.7 * brain.noise(rng, n))
    within = within_share * spread / spread.mean(axis=0)
    data = TRUE_D + brain.noise(rng, n) * np.sqrt(within + 1 - within_share)
    matrix = np.ones((n, 1))
    write_feat(folder, brain, data, matrix, {"mean": [1]}, mode="flame1", input_variances=within, keep_data=kept)


EXACT: dict[str, Model] = {
    "one sample (SPM)": one_sample,
    "two samples, equal variance (FEAT)": two_sample,
    "two samples, variances 4:1 as modelled (SPM)": unequal_as_modelled,
    "paired (FEAT)": paired,
    "covariate (SPM)": covariate,
}
APPROXIMATE: dict[str, Model] = {
    "two samples, 1:1 to 16:1 by voxel, 4:1 modelled (SPM)": unequal_by_voxel,
    "FLAME-like, 50% within subjects, variance maps lost": partial(_flame, within_share=0.5, kept=False),
}
FLAME: dict[str, Model] = {
    f"FLAME-like, {share:.0%} of the variance within subjects": partial(_flame, within_share=share, kept=True)
    for share in (0.1, 0.5, 0.8)
}


def simulate(model: Model, n: int, side: int = 34) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        model(Path(folder), cube(side), np.random.default_rng(n), n)
        result = postspm.effect_size(folder)
        g, low, high = (np.asarray(image.dataobj, dtype=float) for image in (result.g, result.low, result.high))
    coverage = float(np.mean((low <= TRUE_D) & (high >= TRUE_D)))
    return Outcome(coverage, np.sqrt(coverage * (1 - coverage) / g.size), g.mean() - TRUE_D, g.std() / np.sqrt(g.size))
