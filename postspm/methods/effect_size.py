"""Hedges' g and its exact interval in every voxel."""

from dataclasses import dataclass
from typing import Unpack

import nibabel as nib
import numpy as np

from postspm.methods import sources
from postspm.methods.cluster_table import cluster_section
from postspm.methods.intervals import Intervals, intervals
from postspm.methods.result import ContrastResult, command, run_of
from postspm.methods.thresholds import significance
from postspm.model.section import Section, ValueFigure
from postspm.model.wording import counted, percent
from postspm.readers.load import Source, one_contrast
from postspm.readers.options import Inputs
from postspm.stats.effect import partial_correlation


@dataclass(frozen=True, eq=False, repr=False)
class EffectSize(ContrastResult):
    """Hedges' g and its confidence limits, as images."""

    @property
    def g(self) -> nib.Nifti1Image:
        return self._map("g")

    @property
    def low(self) -> nib.Nifti1Image:
        return self._map("gLow")

    @property
    def high(self) -> nib.Nifti1Image:
        return self._map("gHigh")


@command
def effect_size(
    source: Source,
    *,
    confidence: float = 0.9,
    threshold: str = "auto",
    direction: str = "positive",
    min_size: int = 1,
    **inputs: Unpack[Inputs],
) -> EffectSize:
    """How large is the effect? Hedges' g with its exact interval, in every voxel and at each cluster's peak.

    Parameters
    ----------
    source : path, image or contrast
        Anything that `postspm.load` reads or returns; choose among several contrasts with ``contrast=``.
    confidence : float
        Two-sided coverage of the interval.
    threshold, direction, min_size
        Which voxels form the clusters. The maps are never thresholded.

    Notes
    -----
    g from a first-level map is not a between-subject effect size, and a fixed-effects analysis has no g.
    """
    contrast = one_contrast(source, inputs)
    effects, found = intervals(contrast, confidence), significance(contrast, threshold, direction, min_size)
    return EffectSize(run_of(contrast, [effect_section(effects), cluster_section(found, confidence)], found.settings))


def effect_section(effects: Intervals) -> Section:
    return effects.contrast.remember(("effect_section", effects.confidence), lambda: _section(effects))


def _section(effects: Intervals) -> Section:
    contrast, level = effects.contrast, percent(effects.confidence)
    maps = {"g": effects.g, "gLow": effects.low, "gHigh": effects.high}
    if contrast.design.is_covariate:
        maps["partialR"] = partial_correlation(contrast.t, contrast.df)
    smallest, largest = float(effects.g.min()), float(effects.g.max())
    margin = float(np.mean(effects.high - effects.low)) / 2
    df = f"{contrast.df:.4g}" if np.ndim(contrast.df) == 0 else "voxelwise"
    standardiser = (
        "the scan-to-scan noise" if contrast.design.level == "first" else "the model's residual standard deviation"
    )
    rescaled = any(note.code == "contrast_rescaled" for note in contrast.notes)
    approximate = any(note.code in ("approximate_scale", "unequal_variance") for note in contrast.notes)
    return Section(
        "effect_size",
        "Effect size",
        [f"Hedges' g is known in {counted(effects.g.size, 'voxel')}, on average to within {margin:.2f} ({level} CI)."],
        {"confidence": effects.confidence, "g_min": smallest, "g_max": largest, "mean_half_width": margin},
        f"In each voxel, t ({df} degrees of freedom) was converted to Hedges' g (Hedges, 1981), standardised by "
        f"{standardiser}{', with the contrast rescaled to a plain difference of means' if rescaled else ''}. Its "
        f"{'approximate' if approximate else 'exact'} {level} confidence interval was obtained from the noncentral t "
        "distribution (Gerchen et al., 2021).",
        [sources.HEDGES, sources.GERCHEN],
        maps=maps,
        figures=[ValueFigure("g", "Hedges' g in every analysed voxel, unthresholded.", effects.g, "Hedges' g", True)],
    )
