"""Images that select voxels: --mask, --roi and map: thresholds."""

import numpy as np

from postspm.files.images import Image, ImageLike, user_image
from postspm.model.contrast import ContrastMap
from postspm.model.errors import bad_input
from postspm.spatial.grid import Voxels
from postspm.spatial.resample import same_lattice, sample
from postspm.stats.arrays import Array


def aligned_values(image: Image, voxels: Voxels) -> Array:
    """The image at these voxels. The same grid in another storage order is as good as the same grid."""
    same_box = sorted(image.grid.shape) == sorted(voxels.grid.shape) and same_lattice(image.grid, voxels.grid)
    if not same_box or (image.grid.nearest(voxels.grid.to_mm(np.array([0, voxels.grid.size - 1]))) < 0).any():
        image.require_grid(voxels.grid)
    return np.asarray(np.nan_to_num(sample(image.grid, image.volume(), voxels).astype(float)))


def mask_flags(image: Image, voxels: Voxels) -> Array:
    size = np.abs(aligned_values(image, voxels))
    if size.max() > 0.5 and np.count_nonzero((size > 0) & (size < 0.1)) > 0.05 * np.count_nonzero(size):
        raise bad_input(
            image.where,
            "this mask fades out instead of ending, so it was interpolated or is a probability map, and its non-zero "
            "voxels reach far beyond its region. Threshold it first, for instance at 0.5.",
        )
    return np.asarray(size > 0)


def read_mask(source: ImageLike, contrast: ContrastMap) -> Array:
    """Which of the contrast's voxels are non-zero in the mask; at least one must be."""
    image = user_image(source, contrast.origin.files)
    inside = mask_flags(image, contrast.voxels)
    if not inside.any():
        raise bad_input(
            image.where,
            f"the mask does not overlap the analysed voxels of {contrast.origin}. Check that both are in "
            "the same space.",
        )
    return inside
