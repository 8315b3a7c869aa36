"""The scale k of a FLAME model, voxel by voxel, from the variances that it was fitted with."""

from dataclasses import replace

import numpy as np

from postspm.files.images import open_image
from postspm.model.design import APPROXIMATE_SCALE, WEIGHTED_SCALE, Design
from postspm.model.errors import PostspmError
from postspm.readers.common.raw_effects import Values
from postspm.readers.feat.folder import FeatFolder
from postspm.spatial.grid import Voxels
from postspm.stats.arrays import Array
from postspm.stats.design import contrast_scale


def with_own_variances(design: Design, feat: FeatFolder, voxels: Voxels, varcope: Values) -> Design:
    """k = sqrt(varcope / total variance). Without sound variance maps the design's own k stays, and its note."""
    assert design.scale is not None and design.weights is not None
    try:
        total = _mean_total_variance(feat, voxels)
    except PostspmError:
        return design
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = np.sqrt(varcope(voxels) / total) / contrast_scale(feat.matrix, design.weights)
    known = np.isfinite(gain) & (gain > 0)
    # Weighting makes a mean a little more precise than its design implies. Another model's maps give anything.
    if known.mean() < 0.95 or not 0.25 < np.median(gain[known]) < 1.5:
        return design
    notes = tuple(WEIGHTED_SCALE if note == APPROXIMATE_SCALE else note for note in design.notes)
    return replace(design, scale=design.scale * np.where(known, gain, 1.0), notes=notes)


def _mean_total_variance(feat: FeatFolder, voxels: Voxels) -> Array:
    """Each input's own variance plus its group's between-subject variance, averaged over the inputs."""
    within = open_image(feat.required_image("var_filtered_func_data", ""), feat.files)
    within.require_grid(voxels.grid)
    if within.count != len(feat.matrix):
        raise PostspmError("the variances are another model's")
    total = sum((voxels.pick(volume) for volume in within.volumes()), np.zeros(len(voxels)))
    groups = np.ones(within.count) if feat.variance_groups is None else feat.variance_groups
    for number, size in enumerate(np.unique(groups, return_counts=True)[1], 1):
        between = feat.required_image(f"stats/mean_random_effects_var{number}", "")
        total += size * open_image(between, feat.files).values(voxels)
    return np.asarray(total / within.count)
