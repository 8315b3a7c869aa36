"""What the rows of a surface file are: vertices, CIFTI's voxels, or parcels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from postspm.spatial.grid import Grid
from postspm.spatial.mesh import Mesh
from postspm.stats.arrays import Array

LEFT, RIGHT, SIDE_UNKNOWN = "CORTEX_LEFT", "CORTEX_RIGHT", "CORTEX"
FS_LR_32K, FSAVERAGE5 = 32492, 10242
# One hemisphere of fs_LR 32k and 59k, and of the icosahedra on which fsaverage 3 to 7 and fs_LR 164k are built.
FS_LR_SIZES, ICOSAHEDRA = (FS_LR_32K, 59292), (642, 2562, FSAVERAGE5, 40962, 163842)
STANDARD_SIZES = (*FS_LR_SIZES, *ICOSAHEDRA)
_REACH_MM = 6.0
Format = Literal["cifti", "gifti", "mgh", "nifti"]


@dataclass(frozen=True, eq=False)
class Structure:
    """``index`` holds the numbers of some of a mesh's ``vertices`` or, if that is 0, flat indices of voxels."""

    name: str
    index: Array
    vertices: int = 0

    @property
    def side(self) -> int:
        return self.name.endswith("_RIGHT") - self.name.endswith("_LEFT")

    @property
    def title(self) -> str:
        """As in "left cortex"."""
        name = self.name.removesuffix("_LEFT").removesuffix("_RIGHT").replace("_", " ").lower()
        return f"{('', 'right ', 'left ')[self.side]}{name}"

    @property
    def opposite(self) -> str:
        return self.name.replace("_LEFT", "_RIGHT") if self.side < 0 else self.name.replace("_RIGHT", "_LEFT")


@dataclass(frozen=True, eq=False)
class Parcel:
    name: str
    members: tuple[Structure, ...]

    def overlap(self, other: "Parcel", *, mirrored: bool = False) -> float:
        """Dice's coefficient, by vertex number or voxel."""
        theirs = {part.opposite if mirrored else part.name: part.index for part in other.members}
        shared = sum(np.isin(part.index, theirs.get(part.name, [])).sum() for part in self.members)
        return float(2 * shared / max(sum(part.index.size for part in (*self.members, *other.members)), 1))


@dataclass(frozen=True, eq=False)
class Layout(Grid):
    """A grid of one column, so that readers handle a surface's values as they do a volume's.

    It has ``structures``, one after another, or ``parcels``. ``axis`` is CIFTI's own description of the rows.
    ``template`` is the space that the file's name or folder states.
    """

    format: Format = "gifti"
    structures: tuple[Structure, ...] = ()
    parcels: tuple[Parcel, ...] = ()
    volume: Grid | None = None
    axis: bytes = b""
    template: str = ""
    meshes: Mapping[str, Mesh] = field(default_factory=dict)

    @classmethod
    def of(cls, form: Format, structures: Sequence[Structure], parcels: Sequence[Parcel] = (), **more: Any) -> "Layout":
        size = len(parcels) or sum(part.index.size for part in structures)
        return cls((size, 1, 1), np.eye(4), format=form, structures=tuple(structures), parcels=tuple(parcels), **more)

    @classmethod
    def of_row(cls, form: Format, size: int, side: str, template: str = "") -> "Layout":
        """A value for each vertex. Twice a standard size is both hemispheres, the left first."""
        is_merged = size % 2 == 0 and size // 2 in STANDARD_SIZES
        names, size = ((LEFT, RIGHT), size // 2) if is_merged else ((side,), size)
        return cls.of(form, [Structure(name, np.arange(size), size) for name in names], template=template)

    def __str__(self) -> str:
        if self.parcels:
            return f"{self.size:,} parcels"
        sides = [f"{part.index.size:,} {part.title.removesuffix('cortex')}" for part, _ in self if part.vertices]
        voxels = sum(part.index.size for part, _ in self if not part.vertices)
        vertices = " and ".join(map(str.strip, sides))
        return ", and ".join([f"{vertices} vertices"] * bool(sides) + [f"{voxels:,} voxels"] * bool(voxels))

    def __iter__(self) -> Iterator[tuple[Structure, slice]]:
        """Each structure with its rows."""
        start = 0
        for part in self.structures:
            yield part, slice(start, start := start + part.index.size)

    @cached_property
    def surfaces(self) -> dict[str, int]:
        """The size of each mesh that the rows lie on."""
        parts = [*self.structures, *(part for parcel in self.parcels for part in parcel.members)]
        return {part.name: part.vertices for part in parts if part.vertices}

    @property
    def has_meshes(self) -> bool:
        return self.surfaces.keys() <= self.meshes.keys()

    @property
    def has_coordinates(self) -> bool:
        return self.has_meshes and not self.parcels and all(self.meshes[name].anatomical for name in self.surfaces)

    @property
    def is_standard(self) -> bool:
        return set(self.surfaces.values()) <= set(STANDARD_SIZES)

    @property
    def is_fs_lr(self) -> bool:
        """Only there is the same vertex number the same place on both sides."""
        sizes = set(self.surfaces.values())
        return (
            sizes <= set(FS_LR_SIZES)
            or self.template == "fslr"
            or (self.format == "cifti" and sizes == {163842} and not self.template)
        )

    def matches(self, other: Grid) -> bool:
        rows = self.rows_for(other)
        return rows is not None and self.size == other.size and np.array_equal(rows, np.arange(self.size))

    def rows_for(self, other: Grid) -> Array | None:
        """The row here for each of the other's, or -1. None if the two lie on different meshes."""
        if not isinstance(other, Layout) or bool(self.parcels) != bool(other.parcels):
            return None
        if self.parcels:
            return np.arange(self.size) if self.parcels is other.parcels else self._namesakes(other)
        sizes = set(self.surfaces.values()), set(other.surfaces.values())
        is_named_apart = len({self.template, other.template} - {""}) > 1 and not sizes[0] & set(FS_LR_SIZES)
        if (all(sizes) and not sizes[0] & sizes[1]) or is_named_apart:
            return None
        rows = np.full(other.size, -1)
        for theirs, span in other:
            if theirs.vertices or (self.volume and other.volume and self.volume.matches(other.volume)):
                alone = len(self.structures) == len(other.structures) == 1
                unnamed = alone and SIDE_UNKNOWN in (theirs.name, self.structures[0].name)
                rows[span] = self.rows_at(self.structures[0].name if unnamed else theirs.name, theirs.index)
        return rows

    def _namesakes(self, other: "Layout") -> Array | None:
        """Two parcellations can give one name to different places."""
        own = {parcel.name: row for row, parcel in enumerate(self.parcels)}
        rows = np.array([own.get(parcel.name, -1) for parcel in other.parcels])
        if self.surfaces != other.surfaces:
            return rows if self.size == other.size and rows.min() >= 0 else None
        overlaps = [self.parcels[row].overlap(one) for row, one in zip(rows, other.parcels, strict=True) if row >= 0]
        return rows if overlaps and np.mean(overlaps) > 0.9 else None

    def rows_at(self, name: str, index: Array) -> Array:
        """The row of each of a structure's vertices or voxels, or -1."""
        for part, span in self:
            if part.name == name:
                lookup = np.full(max(part.index.max(), index.max(initial=0)) + 2, -1)  # the spare entry answers for -1
                lookup[part.index] = np.arange(span.start, span.stop)
                return np.asarray(lookup[index])
        return np.full(index.size, -1)

    def with_meshes(self, meshes: Mapping[str, Mesh]) -> "Layout":
        return replace(self, meshes={**self.meshes, **meshes})

    def to_mm(self, flat: Array) -> Array:
        """NaN for parcels, and for vertices without an anatomical mesh."""
        return np.asarray(self._mm[flat])

    def nearest(self, mm: Array, tie: int = 1) -> Array:
        known, tree = self._tree
        distance, found = tree.query(np.nan_to_num(mm, nan=1e6), distance_upper_bound=_REACH_MM)
        return np.where(np.isfinite(distance), np.append(known, -1)[found], -1)

    @cached_property
    def _mm(self) -> Array:
        mm = np.full((self.size, 3), np.nan)
        for part, span in self:
            if not part.vertices and self.volume:
                mm[span] = self.volume.to_mm(part.index)
            elif (mesh := self.meshes.get(part.name)) and mesh.anatomical:
                mm[span] = mesh.points[part.index]
        return mm

    @cached_property
    def _tree(self) -> tuple[Array, Any]:
        from scipy.spatial import KDTree

        known = np.flatnonzero(np.isfinite(self._mm[:, 0]))
        return known, KDTree(self._mm[known])
