"""Lateralization with an error rate of 5% per study, whatever selected the clusters."""

from dataclasses import dataclass

import numpy as np

from postspm.inference.selection import SEED
from postspm.inference.subjects import Images, refit_subjects
from postspm.inference.thresholds import Significance
from postspm.model.contrast import ContrastMap
from postspm.model.errors import PostspmError
from postspm.spatial.clusters import surroundings
from postspm.stats import asymmetry
from postspm.stats.arrays import Array

_FEWEST_SUBJECTS = 8  # fewer allow too few different flips


@dataclass(frozen=True)
class Verdict:
    """``strongest`` is the position whose ``statistic`` lies furthest above its ``critical`` value."""

    verdict: str
    left_voxels: int = 0
    right_voxels: int = 0
    statistic: float | None = None
    strongest: int | None = None
    critical: float | None = None

    @property
    def side(self) -> str | None:
        left, right = bool(self.left_voxels), bool(self.right_voxels)
        return "both" if left and right else "left" if left else "right" if right else None


@dataclass(frozen=True, eq=False)
class Adjusted:
    """``asymmetric`` flags the significant voxels that are shown to be stronger than their mirror image."""

    form: str
    pairs: int
    critical: float | None
    asymmetric: Array
    verdicts: list[Verdict]


def is_one_sample(contrast: ContrastMap) -> bool:
    matrix = contrast.design.matrix
    return matrix is not None and matrix.shape[1] == 1 and len(matrix) >= _FEWEST_SUBJECTS and not np.ptp(matrix)


def adjusted_verdicts(found: Significance, margin_mm: float, images: Images | None) -> Adjusted:
    contrast, labels, count = found.contrast, found.clusters.labels, len(found.clusters)
    if contrast.space == "native" or not count:
        return Adjusted("map", 0, None, np.zeros(labels.size, dtype=bool), [Verdict("untestable")] * count)
    side, mirror = contrast.geometry.reflection.sides, contrast.geometry.reflection.positions
    own = np.flatnonzero((mirror >= 0) & (side * side[mirror] < 0))
    if (data := _subjects(contrast, images)) is None:
        test = asymmetry.from_map(found.sign * contrast.z, own, mirror[own], found.alpha)
    else:
        sign = found.sign * int(np.sign(np.vdot(data.sum(axis=0), contrast.t)))  # the contrast may be [-1]
        test = asymmetry.from_subjects(data, sign, own, mirror[own], found.alpha, np.random.default_rng(SEED))

    tested, screened = own[labels[own] > 0], test.kept[labels[own] > 0]
    statistic = test.statistic(tested, mirror[tested])
    critical = np.where(screened, test.critical, test.critical_unscreened)
    tested, statistic, critical = (part[screened | (statistic > critical)] for part in (tested, statistic, critical))
    if margin_mm:
        passing = np.flatnonzero(statistic > critical)
        centres = contrast.geometry.mm(mirror[tested[passing]])
        for index, near in zip(passing, surroundings(contrast.geometry, centres, margin_mm), strict=True):
            statistic[index] = test.statistic(tested[index, None], near[side[near] == -side[tested[index]]]).min()
    asymmetric = np.zeros(labels.size, dtype=bool)
    asymmetric[tested[statistic > critical]] = True

    left, right, lateral, paired = (
        np.bincount(labels[which], minlength=count + 1)
        for which in (asymmetric & (side < 0), asymmetric & (side > 0), side != 0, own)
    )
    order = np.argsort(statistic - critical)
    strongest = dict(zip(labels[tested[order]].tolist(), order.tolist(), strict=True))
    verdicts = []
    for number in range(1, count + 1):
        testable = paired[number] and 2 * paired[number] >= lateral[number]
        verdict = "lateralized" if left[number] + right[number] else "not_shown" if testable else "untestable"
        top = strongest.get(number)
        peak = (None, None, None) if top is None else (float(statistic[top]), int(tested[top]), float(critical[top]))
        verdicts.append(Verdict(verdict, int(left[number]), int(right[number]), *peak))
    form = "map" if data is None else "subjects"
    return Adjusted(form, test.pairs, test.critical if test.pairs else None, asymmetric, verdicts)


def _subjects(contrast: ContrastMap, images: Images | None) -> Array | None:
    """Images that the user named must fit; where those that the model leads to do not, the map serves."""
    try:
        return refit_subjects(contrast, images).data if is_one_sample(contrast) else None
    except PostspmError:
        if images:
            raise
        return None
