"""Lay a contrast and its background out along the world's axes, so that left is left whatever the storage order."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from postspm.files.images import ImageLike, user_image
from postspm.model.contrast import ContrastMap
from postspm.model.errors import PostspmError
from postspm.spatial.grid import Grid
from postspm.stats.arrays import Array

Background = tuple[Grid, Array]
_TEMPLATE_BOX = np.array([[-76.0, -110.0, -76.0], [76.0, 78.0, 86.0]])
_MOST_STEPS = 200  # along an axis; finer maps are thinned for display


@dataclass(frozen=True, eq=False)
class Scene:
    """``positions`` is an x, y, z array over ``axes`` (in mm, ascending) of analysed voxels; -1 where there is none."""

    axes: list[Array]
    steps: Array
    positions: Array
    box: Array  # the low and the high corner of what is shown
    background: Background
    brightest: float
    on_template: bool
    sides_known: bool

    def volume(self, values: Array, outside: float = np.nan) -> Array:
        return np.append(values, outside)[self.positions]

    def background_at(self, axes: list[Array]) -> Array:
        """The background on a lattice, scaled to 0-1."""
        grid, volume = self.background
        inverse = np.linalg.inv(grid.affine)
        mm = np.stack(np.meshgrid(*axes, indexing="ij"))
        ijk = np.tensordot(inverse[:3, :3], mm, 1) + inverse[:3, 3, None, None, None]
        sampled = ndimage.map_coordinates(volume, ijk, output=np.float32, order=1, mode="grid-constant")
        return np.asarray(np.clip(sampled / self.brightest, 0, 1))


def read_background(source: ImageLike | None, record: set[Path]) -> Background | None:
    if source is None:
        return None
    image = user_image(source, record)
    return image.grid, image.volume(0)


def scene_of(contrast: ContrastMap, chosen: Background | None) -> Scene:
    voxels, grid = contrast.voxels, contrast.voxels.grid
    mm = voxels.mm()
    low, high = mm.min(axis=0), mm.max(axis=0)
    steps = np.maximum(
        grid.spacing[np.abs(grid.affine[:3, :3] / grid.spacing).argmax(axis=1)], (high - low) / _MOST_STEPS
    )
    axes = [
        start + step * np.arange(round((stop - start) / step) + 1)
        for start, stop, step in zip(low, high, steps, strict=True)
    ]
    lattice = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    positions = voxels.positions(grid.nearest(lattice.reshape(-1, 3))).reshape(lattice.shape[:3])

    on_template = contrast.space == "mni"
    background = chosen or (_template() if on_template else _own_background(contrast))
    background = background[0], np.nan_to_num(background[1]).astype(np.float32)
    lit = background[1][::2, ::2, ::2]
    brightest = float(np.percentile(lit[lit > 0], 99.5)) if (lit > 0).any() else 1.0
    corners = np.array([low - steps, high + steps])
    if on_template:
        corners = np.vstack([corners, _TEMPLATE_BOX])
    else:
        bright = np.flatnonzero(background[1].ravel(order="F") > 0.2 * brightest)
        corners = np.vstack([corners, background[0].to_mm(bright[:: 1 + bright.size // 50_000])])
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    return Scene(axes, steps, positions, box, background, brightest, on_template, grid.sides_known)


@cache
def _template() -> Background:
    from nilearn.datasets import load_mni152_template

    image = load_mni152_template(resolution=1)
    return Grid(image.shape, image.affine), np.asarray(image.dataobj, dtype=np.float32)


def _own_background(contrast: ContrastMap) -> Background:
    try:
        if contrast.extras.background:
            return contrast.extras.background()
    except PostspmError:
        pass  # a damaged picture must not cost the figure
    return contrast.voxels.grid, contrast.voxels.mask()
