"""The published rule: every voxel of a cluster's mirror image falls short of the cluster's reference effect."""

from dataclasses import dataclass

import numpy as np

from postspm.inference.intervals import Intervals, Reference
from postspm.inference.needs import why_no_sides
from postspm.inference.thresholds import Significance
from postspm.spatial.geometry import Mirror
from postspm.stats.arrays import Array
from postspm.stats.multiplicity import corrected


@dataclass(frozen=True, eq=False)
class Published:
    """``still_open`` holds the mirror's voxels that are not shown to be smaller; ``reason`` why there is no test."""

    mirror: Mirror
    reference_g: float
    still_open: Array
    mirror_limit_g: float | None = None
    reason: str | None = None

    @property
    def verdict(self) -> str:
        return "untestable" if self.reason else "not_shown" if self.still_open.size else "lateralized"


def published_verdicts(
    effects: Intervals, found: Significance, numbers: list[int], rule: Reference, margin_mm: float, correction: str
) -> dict[int, Published]:
    clusters, sign = found.clusters, found.sign
    mirrors = found.contrast.geometry.mirrors(clusters.labels, margin_mm)
    sizes = (
        np.full(len(clusters), rule.size)
        if rule.percent is None
        else clusters.percentiles(sign * effects.g, rule.percent)
    )
    return {n: _judge(effects, sign, mirrors[n - 1], sign * float(sizes[n - 1]), correction) for n in numbers}


def _judge(effects: Intervals, sign: int, mirror: Mirror, reference_g: float, correction: str) -> Published:
    positions = mirror.positions
    for untestable, reason in (
        (bool(unpaired := why_no_sides(effects.contrast)), unpaired),
        (mirror.side == "midline", "it straddles the midline"),
        (mirror.coverage < 0.5, "its mirror image lies mostly outside the analysed mask"),
    ):
        if untestable:
            return Published(mirror, reference_g, positions[:0], reason=reason)
    smaller, _ = corrected(
        lambda level, at: effects.beyond(-sign, reference_g, level, at), positions, effects.tail, correction
    )
    limit = effects.high[positions].max() if sign > 0 else effects.low[positions].min()
    return Published(mirror, reference_g, np.setdiff1d(positions, smaller, assume_unique=True), float(limit))
