"""The analysed voxels in a padded box along the world's axes: neighbours, local maxima and smooth noise.

The box is the same for every storage order, so seeded noise falls on the same places.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import nibabel as nib
import numpy as np
from scipy import ndimage

from postspm.spatial.grid import Voxels
from postspm.stats.arrays import Array

_SHORTEST_SIDE, _LEAST_NOISE = 16, 200_000


class Lattice:
    def __init__(self, voxels: Voxels) -> None:
        numbered = voxels.to_volume(np.arange(1, len(voxels) + 1, dtype=np.int32))
        mask = nib.apply_orientation(numbered, nib.io_orientation(voxels.grid.affine)).T  # x runs fastest, as in files
        filled = [np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        box = mask[tuple(slice(along[0], along[-1] + 1) for along in filled)]
        box = np.pad(box, [(1, max(1, _SHORTEST_SIDE - side)) for side in box.shape])
        self.shape, self._position = box.shape, box.ravel() - 1
        inside = np.flatnonzero(self._position >= 0)
        self._cell = np.empty(len(voxels), dtype=np.intp)
        self._cell[self._position[inside]] = inside
        self._strides = np.array([box.shape[1] * box.shape[2], box.shape[2], 1])
        offsets = np.array(sorted(product((-1, 0, 1), repeat=3), key=np.count_nonzero)[1:19]) @ self._strides
        self._rings = np.split(offsets[:, None], [2, 6])  # most voxels fail at the first few neighbours

    def neighbour_pairs(self) -> tuple[Array, Array]:
        """The positions of voxels that share a face, thinned to some tens of thousands of pairs."""
        cells = np.sort(self._cell)[:: 1 + self._cell.size // 20_000]
        first, second = np.repeat(self._position[cells], 3), self._position[cells[:, None] + self._strides].ravel()
        return first[second >= 0], second[second >= 0]

    def local_maxima(self, values: Array, height: float) -> Array:
        """The positions above ``height`` that top their 18 neighbours, highest first. A tie goes to one side."""
        found = np.flatnonzero(values > height)
        for offsets in self._rings:
            beside, own = self._position[self._cell[found] + offsets], values[found]
            others = values[beside]
            found = found[((own > others) | ((own == others) & (offsets < 0)) | (beside < 0)).all(axis=0)]
        return np.asarray(found[np.lexsort((self._cell[found], -values[found]))])

    def smooth_noise(self, fwhm: float, seed: int) -> Array:
        """A supply of smooth unit Gaussian noise, for `draws`. ``fwhm`` is in voxels."""
        depth = max(self.shape[0], _LEAST_NOISE // int(self._strides[0]))
        return _smooth_noise((depth, *self.shape[1:]), round(fwhm, 1), seed)

    def draws(self, supply: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Maps cut from the supply at random places, which costs a fiftieth of smoothing each afresh."""
        twice = np.concatenate([supply, supply])
        return (twice[start:].take(self._cell) for start in rng.integers(supply.size, size=count))


@lru_cache(maxsize=2)  # the contrasts of one model share their grid and, mostly, their smoothness
def _smooth_noise(shape: tuple[int, ...], fwhm: float, seed: int) -> Array:
    white = np.random.default_rng(seed).standard_normal(shape, dtype=np.float32)
    smooth = ndimage.gaussian_filter(white, fwhm / np.sqrt(8 * np.log(2)), mode="wrap", truncate=3).ravel()
    return np.asarray((smooth - smooth.mean()) / smooth.std())
