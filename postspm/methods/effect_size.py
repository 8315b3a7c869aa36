"""Hedges' g and its exact interval in every voxel."""

from dataclasses import dataclass
from typing import Unpack

import nibabel as nib

from postspm.inference.cluster_table import cluster_section
from postspm.inference.effect_section import effect_section
from postspm.inference.findings import ContrastResult, command, run_of
from postspm.inference.intervals import intervals
from postspm.inference.thresholds import significance
from postspm.readers.load import Source, one_contrast
from postspm.readers.options import Inputs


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
