"""A user's masks and atlases as regions of a contrast."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from postspm.files.access import image_stem
from postspm.files.atlas import Atlas
from postspm.files.image_data import Image
from postspm.files.images import ImageLike, user_image
from postspm.files.masks import mask_on
from postspm.model.contrast import ContrastMap
from postspm.model.places import Region, RegionSet
from postspm.spatial.grid import Voxels
from postspm.spatial.layout import Layout
from postspm.spatial.resample import sample
from postspm.stats.arrays import Array


def mask_regions(sources: Sequence[ImageLike], contrast: ContrastMap) -> RegionSet:
    regions, notes = [], []
    for number, source in enumerate(sources, 1):
        image = user_image(source, contrast.origin.files, both_sides=False)
        inside, own_notes = mask_on(image, contrast.voxels, contrast.space)
        name = image_stem(image.where.name) if isinstance(image.where, Path) else f"region {number}"
        shares = _shares(image, np.nan_to_num(image.volume()) != 0, contrast)
        regions.append(Region(name, np.flatnonzero(inside), shares.get(1, 0.0)))
        notes += own_notes
    return RegionSet(regions, "masks", tuple(notes))


def atlas_regions(atlas: Atlas, contrast: ContrastMap) -> RegionSet:
    atlas = atlas.on(contrast)
    labels, places = atlas.labels_in(contrast), atlas.places()
    regions = [
        Region(atlas.name(label) or "", np.flatnonzero(labels == label), share)
        for label, share in _shares(atlas.image, atlas.labels, contrast).items()
    ]
    return RegionSet(regions, f"those of {places.source}", atlas.notes, places.references)


def _shares(image: Image, labels: Array, contrast: ContrastMap) -> dict[int, float]:
    """How much of each label's volume was analysed, counted on the labels' own grid."""
    grid, voxels = contrast.voxels.grid, contrast.voxels
    if isinstance(grid, Layout):  # or rather on the mesh: most of a volume lies beside it
        everywhere = Voxels(grid, np.arange(grid.size))
        image = replace(image, volumes=lambda: iter([labels])).on(grid)
        flat = np.flatnonzero(own := sample(image.grid, image.volume(), everywhere))
        analysed = voxels.positions(flat) >= 0
    else:
        flat = np.flatnonzero(own := labels.ravel(order="F"))
        analysed = contrast.geometry.locate(image.grid.to_mm(flat)) >= 0
    present, index = np.unique(own[flat], return_inverse=True)
    return dict(zip(map(int, present), (np.bincount(index, analysed) / np.bincount(index)).tolist(), strict=True))
