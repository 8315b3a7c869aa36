"""Mirror clusters about the plane x = 0 of world space."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from postspm.spatial.clusters import Clusters
from postspm.spatial.grid import Grid, Voxels
from postspm.stats.arrays import Array

MIDLINE_MM = 0.01
_FLIP = np.array([-1.0, 1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Mirror:
    side: str  # of the cluster: "left", "right" or "midline"
    positions: Array  # the analysed voxels in its mirror image
    coverage: float  # the share of its voxels whose mirror image was analysed


def mirror_clusters(voxels: Voxels, clusters: Clusters, margin_mm: float = 0.0) -> list[Mirror]:
    grid, inside = voxels.grid, np.flatnonzero(clusters.labels > 0)
    if inside.size == 0:
        return []
    mm, labels, count = voxels.mm(inside), clusters.labels[inside].astype(np.int64), len(clusters) + 1
    left = np.bincount(labels, mm[:, 0] < -MIDLINE_MM, count)[1:] == clusters.sizes
    right = np.bincount(labels, mm[:, 0] > MIDLINE_MM, count)[1:] == clusters.sizes
    if is_symmetric(grid):
        targets = [(labels, voxels.positions(grid.nearest(mm * _FLIP)))]
    else:
        # A reflected centre falls between voxels: take the nearest on either side, and every voxel that
        # reflects back into the cluster, so that the mirror image has no holes.
        targets = [(labels, voxels.positions(grid.nearest(mm * _FLIP, tie))) for tie in (1, -1)]
        source = reflection(voxels).positions
        targets.append((np.where(source >= 0, clusters.labels[source], 0).astype(np.int64), np.arange(len(voxels))))
    coverage = np.bincount(labels, targets[0][1] >= 0, count)[1:] / clusters.sizes
    pairs = np.sort(np.concatenate([(label * len(voxels) + to)[(to >= 0) & (label > 0)] for label, to in targets]))
    owners, positions = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(voxels))
    mirrors = []
    for number, members in enumerate(np.split(positions, np.searchsorted(owners, np.arange(2, count)))):
        side = "left" if left[number] else "right" if right[number] else "midline"
        if margin_mm and members.size and side != "midline":
            members = _widen(voxels, members, margin_mm, 1 if side == "left" else -1)
        mirrors.append(Mirror(side, members, float(coverage[number])))
    return mirrors


@dataclass(frozen=True, eq=False)
class Reflection:
    """For each voxel: its x in mm, and the position of its mirror image (-1 where that was not analysed)."""

    x: Array
    positions: Array

    @property
    def sides(self) -> Array:
        """-1 for a left voxel, 1 for a right one, and 0 for one that is its own mirror image."""
        return np.where(self.positions == np.arange(self.x.size), 0, np.sign(self.x).astype(np.int8))


def reflection(voxels: Voxels) -> Reflection:
    parts = [voxels.mm(slice(start, start + 16_384)) for start in range(0, len(voxels), 16_384)]  # to stay in cache
    mirrored = np.concatenate([voxels.grid.nearest(mm * _FLIP) for mm in parts])
    return Reflection(np.concatenate([mm[:, 0] for mm in parts]), voxels.positions(mirrored))


def surroundings(voxels: Voxels, centres: Array, radius_mm: float) -> Iterator[Array]:
    """For each position, those within the radius."""
    from scipy.spatial import KDTree

    tree = KDTree(mm := voxels.mm())
    return (np.array(tree.query_ball_point(mm[centre], radius_mm + 1e-3)) for centre in centres)


def is_symmetric(grid: Grid) -> bool:
    """Whether every voxel centre reflects onto a voxel centre."""
    mapping = np.linalg.inv(grid.affine) @ np.diag([*_FLIP, 1.0]) @ grid.affine
    return bool(np.abs(mapping - np.rint(mapping)).max() < 1e-4)


def _widen(voxels: Voxels, members: Array, margin_mm: float, sign: int) -> Array:
    """Add the analysed voxels within the margin that lie on the same side of the midline."""
    grid = voxels.grid
    ijk = np.array(np.unravel_index(voxels.index[members], grid.shape, order="F"))
    reach = np.minimum(np.ceil(margin_mm / grid.spacing), grid.shape).astype(int)
    start, stop = np.maximum(ijk.min(axis=1) - reach, 0), np.minimum(ijk.max(axis=1) + reach + 1, grid.shape)
    outside = np.ones(stop - start, dtype=bool)
    outside[tuple(ijk - start[:, None])] = False
    near = np.argwhere(ndimage.distance_transform_edt(outside, sampling=grid.spacing) <= margin_mm + 1e-3) + start
    flat = np.ravel_multi_index(tuple(near.T), grid.shape, order="F")
    positions = voxels.positions(flat[sign * grid.to_mm(flat)[:, 0] > MIDLINE_MM])
    return np.asarray(np.union1d(members, positions[positions >= 0]))
