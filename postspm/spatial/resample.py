"""Nearest-neighbour resampling. Each value stays a real estimate; interpolation would shrink its noise."""

import numpy as np

from postspm.spatial.grid import Grid, Voxels
from postspm.stats.arrays import Array


def match_voxels(source: Voxels, target: Voxels) -> Array:
    """For each target voxel, the position of the source voxel at its place, or -1."""
    same_grid = source.grid.matches(target.grid)
    return source.positions(target.index if same_grid else source.grid.nearest(target.mm()))


def sample(grid: Grid, volume: Array, target: Voxels) -> Array:
    """A volume's values at the target voxels; 0 beyond its edge."""
    if grid is target.grid or grid.matches(target.grid):
        return target.pick(volume)
    flat = grid.nearest(target.mm())
    return np.where(flat >= 0, volume.ravel(order="F")[flat], 0)


def same_lattice(first: Grid, second: Grid) -> bool:
    """Whether two grids have the same voxel centres, though perhaps cropped, flipped or in another axis order."""
    mapping = (np.linalg.inv(first.affine) @ second.affine)[:3]
    whole = np.rint(mapping)
    return bool(np.abs(mapping - whole).max() < 0.01 and np.abs(whole[:, :3]).sum() == 3)
