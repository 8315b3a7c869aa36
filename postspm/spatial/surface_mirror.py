"""Pair left with right on a surface, only where that is true, and never by row."""

import re
from dataclasses import dataclass

import numpy as np

from postspm.spatial.layout import LEFT, RIGHT, Layout, Parcel
from postspm.stats.arrays import Array

_SIDE_IN_NAME = re.compile(r"(?<![a-z])(l|r|lh|rh|left|right)(?![a-z])", re.IGNORECASE)
# Schaefer and Gordon number each side's parcels by themselves, so that namesakes are other places.
_NUMBERED_BY_SIDE = re.compile(r"\d+Networks_|_ID\d+$|^[LR]_[A-Za-z]+_\d+$|^[LR]H_\w+_\d+$")
_FARTHEST_MM, _LEAST_OVERLAP = 5.0, 0.4


@dataclass(frozen=True, eq=False)
class Pairing:
    """Each row's side (-1 left, 1 right) and partner (-1 for none). ``how`` completes "its mirror image"."""

    sides: Array
    partners: Array
    how: str
    why_not: str = ""
    approximate: bool = False


def pairing(layout: Layout) -> Pairing:
    if layout.parcels:
        return _by_name(layout.parcels, layout.is_fs_lr)
    sides, partners = np.zeros(layout.size, dtype=np.int8), np.full(layout.size, -1)
    meshes = [mesh for name in (LEFT, RIGHT) if (mesh := layout.meshes.get(name)) and mesh.anatomical]
    for part, span in layout:
        sides[span] = part.side
        if not part.vertices and layout.volume:
            mm = layout.volume.to_mm(part.index)
            sides[span] = np.sign(mm[:, 0].round(2))
            partners[span] = layout.rows_at(part.opposite, layout.volume.nearest(mm * [-1, 1, 1]))
        elif part.side and layout.is_fs_lr:
            partners[span] = layout.rows_at(part.opposite, part.index)
        elif part.name in (LEFT, RIGHT) and len(meshes) == 2:
            own, other = meshes[:: -part.side]
            partners[span] = layout.rows_at(part.opposite, _nearest(own.points[part.index] * [-1, 1, 1], other.points))
    why_not = ""
    if partners.max() < 0 and {LEFT, RIGHT} <= layout.surfaces.keys():
        why_not = "on this mesh, vertex numbers do not pair the sides (give both midthickness surfaces with --surface)"
    elif partners.max() < 0:
        why_not = "the map does not hold both hemispheres (keep both files in one folder, named lh and rh, or L and R)"
    if layout.is_fs_lr:
        return Pairing(sides, partners, "(the same place on the other side of the symmetric template)", why_not)
    return Pairing(sides, partners, "(the nearest to its reflection about x = 0)", why_not, approximate=True)


def _nearest(points: Array, candidates: Array) -> Array:
    from scipy.spatial import KDTree

    distance, found = KDTree(candidates).query(points, distance_upper_bound=_FARTHEST_MM)
    return np.where(np.isfinite(distance), found, -1)


def _by_name(parcels: tuple[Parcel, ...], is_symmetric: bool) -> Pairing:
    sides = np.array([np.sign(np.mean([part.side for part in parcel.members] or [0])) for parcel in parcels], np.int8)
    keys = [_SIDE_IN_NAME.sub("*", parcel.name, count=1).casefold() for parcel in parcels]
    rows = {(key, side): row for row, (key, side) in enumerate(zip(keys, sides, strict=True))}
    partners = np.array([rows.get((key, -side), -1) if side else -1 for key, side in zip(keys, sides, strict=True)])
    why_not = "" if partners.max() >= 0 else "the parcels' names do not pair the sides"
    overlaps = [parcels[row].overlap(parcels[at], mirrored=True) for row, at in enumerate(partners) if at >= 0]
    lie_apart = is_symmetric and overlaps and np.median(overlaps) < _LEAST_OVERLAP
    if lie_apart or any(_NUMBERED_BY_SIDE.search(parcel.name) for parcel in parcels):
        partners[:], why_not = -1, "this parcellation numbers each side by itself, so namesakes are not mirror images"
    return Pairing(sides, partners, "(its namesake on the other side)", why_not)
