"""Amplitude thresholding: as many of the largest raw effects as there are significant voxels (thesis, 2.3.1)."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from postspm.inference import citations
from postspm.inference.active_clusters import region_clusters
from postspm.inference.findings import ClassResult, command, run_of
from postspm.inference.intervals import flags
from postspm.inference.thresholds import significance
from postspm.model import values
from postspm.model.notes import Note
from postspm.model.section import BLUE, GREY, VERMILION, YELLOW, ClassFigure, ClassMap, Section, VoxelClass
from postspm.model.wording import counted
from postspm.readers.load import Source, one_contrast
from postspm.readers.options import Inputs
from postspm.spatial.clusters import best_voxels

_BOTH = VoxelClass("both", "large and significant", VERMILION)
_LARGE = VoxelClass("amplitude_only", "large only", YELLOW)
_SIGNIFICANT = VoxelClass("significant_only", "significant only", BLUE)
_NEITHER = VoxelClass("neither", "neither", GREY)
_NO_CONTROL = Note(
    "no_error_control",
    "Amplitude thresholding controls no error rate, and it favours noisy voxels such as large veins.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Amplitude(ClassResult):
    """Classes ``both``, ``amplitude_only``, ``significant_only`` and ``neither``; ``cutoff`` is in contrast units."""

    cutoff: float | None


@command
def amplitude(
    source: Source,
    *,
    size: int | None = None,
    threshold: str = "auto",
    direction: str = "positive",
    min_size: int = 1,
    **inputs: Unpack[Inputs],
) -> Amplitude:
    """Where are the largest raw effects, if as many voxels are kept as are significant?

    Parameters
    ----------
    size : int, optional
        Keep this many voxels instead, such as the mean count over subjects.
    """
    contrast = one_contrast(source, inputs)
    found, estimate = significance(contrast, threshold, direction, min_size), contrast.raw_effect.estimate
    count, strength = (
        int(found.selected.sum()) if size is None else values.whole("size", size, 1),
        found.sign * estimate,
    )
    kept = best_voxels(contrast.geometry, np.flatnonzero(strength > 0), strength, count)
    large, cutoff = flags(kept, estimate.size), float(estimate[kept[-1]]) if kept.size else None
    classes = ClassMap.of(
        "amplitude", {_BOTH: large & found.selected, _LARGE: large, _SIGNIFICANT: found.selected, _NEITHER: ~large}
    )
    answer = f"No voxel is significant at {found.description}, so none is kept."
    if cutoff is not None:
        answer = (
            f"The {counted(kept.size, 'voxel')} with the strongest raw effects lie beyond {cutoff:.4g} contrast units; "
            f"{classes.counts['both']:,} of them are also significant at {found.description}."
        )
    table, labels = region_clusters("Clusters of large effects", contrast, large, strength, {})
    basis = "" if size else f", as many as were significant at {found.description}"
    section = Section(
        "amplitude",
        "Amplitude thresholding",
        [answer],
        {"cutoff": cutoff, "kept_voxels": int(kept.size), "voxels": classes.counts},
        f"The {counted(kept.size, 'voxel')} with the strongest {direction} raw effects were kept{basis} (Degryse, "
        "n.d., section 2.3.1).",
        [citations.THESIS],
        [_NO_CONTROL, *found.notes],
        class_maps=[classes],
        tables=[table],
        figures=[ClassFigure("amplitude", "The largest effects and the significant voxels.", classes)],
        cluster_labels=labels,
    )
    return Amplitude(run_of(contrast, [section], found.settings), cutoff)
