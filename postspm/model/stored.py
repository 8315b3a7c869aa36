"""The inference that an analysis ran itself, where its result was saved as an image."""

from collections.abc import Callable
from dataclasses import dataclass

from postspm.model.notes import Note
from postspm.spatial.grid import Voxels
from postspm.stats.arrays import Array

MAP_KINDS = ("p", "1-p", "logp", "nonzero")  # what an image of significance can hold
Flags = Callable[[Voxels], Array]


@dataclass(frozen=True, eq=False)
class Survivors:
    """``read`` flags the significant voxels; it raises if the image is damaged or can't be interpreted."""

    read: Flags
    description: str = "the analysis' own thresholded map"


@dataclass(frozen=True, eq=False)
class StoredResult:
    """``masked`` says whether the stored threshold involved a mask; None leaves that to be seen from its result."""

    positive: Survivors | None = None
    negative: Survivors | None = None
    masked: bool | None = False
    tested: Flags | None = None  # that mask, if it was saved
    min_size: int = 1
    notes: tuple[Note, ...] = ()
    one_map: bool = False  # both tails are read from one image


@dataclass(frozen=True, eq=False)
class Marked:
    significant: Array
    untested: Array
    description: str
