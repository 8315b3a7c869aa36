"""All that a method may ask about where its values lie. A volume answers it now; a surface can too."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, Protocol, Self

import numpy as np

from postspm.stats.arrays import Array

MIDLINE_MM = 0.01


@dataclass(frozen=True, eq=False)
class Reflection:
    """For each place: its x in mm, and the position of its mirror image (-1 where that was not analysed)."""

    x: Array
    positions: Array

    @property
    def sides(self) -> Array:
        """-1 on the left, 1 on the right, and 0 for a place that is its own mirror image."""
        return np.where(self.positions == np.arange(self.x.size), 0, np.sign(self.x).astype(np.int8))


@dataclass(frozen=True, eq=False)
class Mirror:
    side: str  # of the cluster: "left", "right" or "midline"
    positions: Array  # the analysed places in its mirror image
    coverage: float  # the share of it whose mirror image was analysed


class Geometry(Protocol):
    """A map has one value for each place, and a position is an index into it."""

    voxel_mm3: float
    spacing_mm: float
    sides_known: bool

    def mm(self, positions: Array | slice = ...) -> Array:
        """World coordinates, shaped (n, 3)."""

    def locate(self, mm: Array) -> Array:
        """The position at each point, or -1."""

    def share_of_sphere(self, centre: Array, radius_mm: float) -> float:
        """How much of what could have been analysed within it was."""

    def match(self, other: Self) -> Array:
        """For each of the other's places, the position here, or -1."""

    def relation(self, other: Self) -> Literal["same", "reordered", "different"]:
        """Whether both are laid out alike, share their centres in another order or crop, or neither."""

    def components(self, positions: Array) -> Array:
        """Number these positions from 0 by the connected set that they belong to."""

    def neighbours(self, position: int) -> Array:
        """The positions that would join this one in a cluster."""

    def neighbour_pairs(self) -> tuple[Array, Array]:
        """A sample of nearest neighbours."""

    def local_maxima(self, values: Array, height: float) -> Array:
        """The positions above ``height`` that top their neighbours, highest first."""

    def noise(self, fwhm: float, seed: int, count: int, transform: Callable[[Array], Array] = ...) -> Iterator[Array]:
        """Maps of transformed unit Gaussian noise, with ``fwhm`` in steps between nearest neighbours."""

    @property
    def reflection(self) -> Reflection: ...

    def mirrors(self, labels: Array, margin_mm: float) -> list[Mirror]:
        """The mirror image of each cluster, numbered from 1 in ``labels``."""
