"""Tests of a voxel against its mirror image, with one error rate for the whole study.

Both test only the pairs whose sum is clearly active. Under symmetry the sum says nothing of the difference, so that
screen is free, and the rate holds however the clusters were selected. An effect whose mirror image has the opposite
sign, as in one hand minus the other, sums to nothing; so all other pairs are tested at a fiftieth of the rate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from postspm.stats.arrays import Array
from postspm.stats.tails import critical_t

SCREEN_P, FLIPS, UNSCREENED_SHARE = 0.001, 2000, 0.02
_SCREEN_Z = 3.09
_CHUNK = 512


@dataclass(frozen=True, eq=False)
class Asymmetry:
    """``statistic(own, other)`` compares voxels by position; ``kept`` says which of them pass the screen."""

    statistic: Callable[[Array, Array], Array]
    kept: Array
    critical: float
    critical_unscreened: float

    @property
    def pairs(self) -> int:
        return (int(self.kept.sum()) + 1) // 2


def from_map(z: Array, own: Array, other: Array, alpha: float) -> Asymmetry:
    """The difference in z, Bonferroni-corrected. Each pair is given twice, once from either side."""
    kept = (z[own] + z[other]) / np.sqrt(2) > _SCREEN_Z
    critical = -special.ndtri(alpha / max(kept.sum(), 2))
    unscreened = -special.ndtri(UNSCREENED_SHARE * alpha / max(own.size, 2))
    return Asymmetry(lambda one, two: (z[one] - z[two]) / np.sqrt(2), kept, float(critical), float(unscreened))


def from_subjects(
    data: Array, sign: int, own: Array, other: Array, alpha: float, rng: np.random.Generator
) -> Asymmetry:
    """The paired t of data shaped (subjects, voxels), against its largest value when subjects' sides are swapped."""
    count, size = data.shape
    once, pair_of = np.unique(np.minimum(own, other) * size + np.maximum(own, other), return_inverse=True)
    first, second = np.divmod(once, size)
    active = sign * _t(data[:, first] + data[:, second]) > critical_t(SCREEN_P, count - 1)
    differences = data[:, first[active]] - data[:, second[active]]
    # No flip changes the sum of squares, so t rises with the sum of the normalised differences.
    differences /= np.maximum(np.linalg.norm(differences, axis=0), 1e-30)
    signs, largest = rng.choice(np.array([-1, 1], np.float32), (FLIPS - 1, count)), np.zeros(FLIPS - 1)
    for start in range(0, differences.shape[1], _CHUNK):
        sums = signs @ differences[:, start : start + _CHUNK]
        largest = np.maximum(largest, np.abs(sums, out=sums).max(axis=1))
    limit = np.sort(largest)[-int(alpha * FLIPS)] * (1 + 1e-5)  # a tie in single precision must not pass
    critical = limit * np.sqrt((count - 1) / max(count - limit**2, 1e-12))
    unscreened = float(critical_t(UNSCREENED_SHARE * alpha / max(own.size, 2), count - 1))
    return Asymmetry(
        lambda one, two: sign * _t(data[:, one] - data[:, two]), active[pair_of], float(critical), unscreened
    )


def _t(values: Array) -> Array:
    return np.asarray(values.mean(axis=0) * len(values) ** 0.5 / np.maximum(values.std(axis=0, ddof=1), 1e-30))
