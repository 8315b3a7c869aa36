"""Error rates of the forms that allow for selection, on known truth.

A study draws its subjects, with random signs, from a pool of noise images whose root mean square is 1 in every voxel:
Gaussian fields, or 30 real subjects' residuals and their mirror images. So the true d is known exactly.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import nibabel as nib
import numpy as np

from example_results.layouts import Brain, least_squares
from postspm.inference.intervals import Reference, intervals
from postspm.inference.selection import peak_effects
from postspm.inference.subjects import Subjects
from postspm.inference.threshold_rules import parse_threshold
from postspm.inference.thresholds import Significance, significance
from postspm.methods.lateralization.adjusted import adjusted_verdicts, is_one_sample
from postspm.methods.lateralization.published import published_verdicts
from postspm.methods.limbo import LESS_ACTIVE, compare_with_voxel
from postspm.methods.undecidability import SMALLER, compare_with_reference
from postspm.model.contrast import ContrastMap, Extras, Inference, Origin, RawEffect
from postspm.model.design import design_of_groups
from postspm.spatial.grid import Grid, Voxels
from postspm.stats.arrays import Array

SHAPE = (47, 56, 16)
THRESHOLDS = {"strict": "fwe:0.1", "liberal": "p:0.001"}  # Bonferroni at 0.1 is about where random fields put 0.05
_GRID = Grid(SHAPE, nib.affines.from_matvec(np.eye(3) * 3, (-69, -84, -24)))
_VOXELS = Voxels(_GRID, np.arange(_GRID.size))
_IJK = np.transpose(np.unravel_index(_VOXELS.index, SHAPE, order="F"))
_LEFT, _RIGHT = (11, 28, 8), (35, 28, 8)
_HILLS = {(10, 12, 8): 1.0, (12, 40, 7): 0.85, (35, 20, 9): 0.7, (34, 44, 8): 0.55}
Tally = dict[str, tuple[float, float]]
"""For one study: each measure's sum, and the count that it is a sum over."""


@dataclass(frozen=True)
class Case:
    """``real`` is the folder of the subjects' images, or None for Gaussian noise. ``radius`` is in voxels."""

    real: Path | None
    groups: int
    n: int
    d: float
    radius: float


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float
    studies: int


@cache
def noise_pool(real: Path | None) -> Array:
    if real is None:
        brain = Brain(_GRID.affine, np.ones(SHAPE, dtype=bool), 3.0)
        images = brain.noise(np.random.default_rng(0), 400).reshape(-1, *SHAPE)
    else:
        paths = sorted(real.glob("*.hdr"))
        images = np.array([nib.Spm2AnalyzeImage.from_filename(path).get_fdata()[:, :, 8:24, 0] for path in paths])
        images = np.nan_to_num(images - images.mean(axis=0))
        images = np.concatenate([images, images[:, ::-1]])
    pool = np.array([_VOXELS.pick(image) for image in images], dtype=np.float32)
    return np.asarray(pool / np.sqrt(np.square(pool).mean(axis=0)))


def study(case: Case, truth: Array, rng: np.random.Generator) -> ContrastMap:
    pool, sizes = noise_pool(case.real), (case.n,) if case.groups == 1 else (case.n // 2, case.n - case.n // 2)
    data = pool[rng.integers(len(pool), size=case.n)] * rng.choice(np.array([-1, 1], np.float32), (case.n, 1))
    data[: sizes[0]] += truth
    design = design_of_groups(sizes)
    assert design.matrix is not None and design.weights is not None
    betas, variance, _, df = least_squares(data, design.matrix.astype(np.float32))
    raw = RawEffect(design.weights @ betas, np.sqrt(variance, dtype=float) * (design.scale or np.nan))
    extras = Extras(lambda _: raw, subjects=lambda _: data)
    t = raw.estimate / raw.error
    return ContrastMap("simulated", "1", Origin(None), _VOXELS, t, df, design, "mni", Inference(), extras)


def equal_regions(case: Case, rng: np.random.Generator) -> Iterator[Tally]:
    """Two mirrored spheres with one true d throughout."""
    region = (_distance(_LEFT) <= case.radius) | (_distance(_RIGHT) <= case.radius)
    contrast = study(case, case.d * region, rng)
    effects, median = intervals(contrast, 0.9), Reference(1, 50)
    for found in _thresholded(contrast):
        tally = _sides(found, np.ones(len(found.clusters), dtype=bool))
        if found.selected[region].any():
            old, new = compare_with_reference(effects, found, median, found.selected, "none")
            assert new
            tally["smaller as published"] = (old.classes.where(SMALLER)[region].mean(), 1)
            tally["smaller"] = (new.classes.where(SMALLER)[region].mean(), 1)
            tally["null"] = (new.classes.where(SMALLER)[~region].mean(), 1)
            for form in ("none", "subjects"):
                classes = compare_with_voxel(found, form, Subjects(), "min", 0.05, "none")[1][0].adjusted
                assert classes
                tally[f"less active, {form}"] = (classes.where(LESS_ACTIVE)[region].mean(), 1)
        yield tally


def one_sided(case: Case, rng: np.random.Generator) -> Iterator[Tally]:
    """One sphere, on the left."""
    contrast = study(case, case.d * (_distance(_LEFT) <= case.radius), rng)
    yield from (_sides(found, _VOXELS.mm(found.clusters.peaks)[:, 0] < 0) for found in _thresholded(contrast))


def hills(case: Case, rng: np.random.Generator) -> Iterator[Tally]:
    """Four bell-shaped effects, the highest of them d. Every cluster's peak counts, a false one too."""
    truth = case.d * np.sum([top * 0.5 ** np.square(_distance(at) / case.radius) for at, top in _HILLS.items()], axis=0)
    contrast = study(case, truth, rng)
    effects = intervals(contrast, 0.9)
    for found in _thresholded(contrast):
        peaks, tally = found.clusters.peaks, Tally()
        if reduced := peak_effects(found, 0.9):
            published = (effects.g[peaks], effects.low[peaks], effects.high[peaks])
            for suffix, (g, low, high) in (("", (reduced.g, reduced.low, reduced.high)), (" as published", published)):
                tally[f"bias{suffix}"] = ((g - truth[peaks]).sum(), peaks.size)
                tally[f"coverage{suffix}"] = (((low <= truth[peaks]) & (high >= truth[peaks])).sum(), peaks.size)
        yield tally


def simulate(
    scene: Callable[[Case, np.random.Generator], Iterator[Tally]], case: Case, studies: int
) -> dict[str, dict[str, Estimate]]:
    """By threshold and measure: the pooled value and its Monte Carlo error, which treats a study as the unit."""
    rng = np.random.default_rng([case.groups, case.n, round(100 * case.d), round(10 * case.radius)])
    by_threshold = zip(*(list(scene(case, rng)) for _ in range(studies)), strict=True)
    return {name: _pooled(tallies) for name, tallies in zip(THRESHOLDS, by_threshold, strict=True)}


def _pooled(tallies: tuple[Tally, ...]) -> dict[str, Estimate]:
    estimates = {}
    for measure in {measure for tally in tallies for measure, (_, count) in tally.items() if count}:
        sums, counts = np.array([tally[measure] for tally in tallies if tally.get(measure, (0, 0))[1]], dtype=float).T
        value = sums.sum() / counts.sum()
        estimates[measure] = Estimate(value, float(np.linalg.norm(sums - value * counts) / counts.sum()), counts.size)
    return estimates


def _thresholded(contrast: ContrastMap) -> Iterator[Significance]:
    return (significance(contrast, parse_threshold(threshold), "positive") for threshold in THRESHOLDS.values())


def _sides(found: Significance, counts: Array) -> Tally:
    """Whether any of the clusters that ``counts`` is called lateralized."""
    contrast, numbers = found.contrast, (np.flatnonzero(counts) + 1).tolist()
    old = published_verdicts(intervals(contrast, 0.9), found, numbers, Reference(1, 75), 0, "none")
    tally: Tally = {"as published": (any(one.verdict == "lateralized" for one in old.values()), 1)}
    bare = contrast.remember("bare", lambda: replace(contrast, extras=Extras()))
    for source in (contrast, bare):
        new = adjusted_verdicts(replace(found, contrast=source), 0, None)
        called = any(new.verdicts[number - 1].verdict == "lateralized" for number in numbers)
        tally["subjects" if source is contrast and is_one_sample(contrast) else "map"] = (called, 1)
    return tally


def _distance(centre: tuple[int, int, int]) -> Array:
    return np.asarray(np.linalg.norm(_IJK - centre, axis=1))
