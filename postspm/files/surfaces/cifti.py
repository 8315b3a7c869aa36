"""Read the XML of a CIFTI-2 file. nibabel rejects the headers of real HCP files, and takes ten times as long."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from postspm.files.image_data import MAX_VOXELS
from postspm.files.surfaces.gifti import parsed_xml
from postspm.model.errors import bad_input, not_applicable
from postspm.spatial.grid import Grid
from postspm.spatial.layout import Layout, Parcel, Structure
from postspm.stats.arrays import Array

_CIFTI_EXTENSION = 32


@dataclass(frozen=True, eq=False)
class Cifti:
    layout: Layout
    labels: dict[int, str]


def read_cifti(where: str | Path, extensions: bytes, order: str, rows: int) -> Cifti:
    """``extensions`` is what follows the NIfTI header, and ``order`` its byte order."""
    root = parsed_xml(_extension(extensions, order))
    if root.get("Version", "").startswith("1"):
        raise bad_input(
            where, "it is CIFTI-1. Convert it with `wb_command -file-convert -cifti-version-convert IN 2 OUT`."
        )
    axes = {node.get("AppliesToMatrixDimension"): node for node in root.iter("MatrixIndicesMap")}
    kinds = [axes[key].attrib["IndicesMapToDataType"].rpartition("TYPE_")[2] if key in axes else "" for key in "01"]
    if kinds[0] not in ("SCALARS", "SERIES", "LABELS") or kinds[1] not in ("BRAIN_MODELS", "PARCELS"):
        raise not_applicable(
            where, "it is a connectome or a transposed file, not a map. Give a dscalar or pscalar t map."
        )
    axis = axes["1"]
    volume, structures, parcels = _volume(axis), list[Structure](), list[Parcel]()
    for node in sorted(axis.iter("BrainModel"), key=lambda node: int(node.attrib["IndexOffset"])):
        if node.attrib["ModelType"].endswith("SURFACE"):
            structures.append(
                _vertices(node, node.findtext("VertexIndices"), int(node.attrib["SurfaceNumberOfVertices"]))
            )
        else:
            structures.append(Structure(_name(node), _voxels(node, volume)))
    sizes = {_name(node): int(node.attrib["SurfaceNumberOfVertices"]) for node in axis.iter("Surface")}
    for node in axis.iter("Parcel"):
        members = [_vertices(part, part.text, sizes[_name(part)]) for part in node.iter("Vertices")]
        if volume and (node.findtext("VoxelIndicesIJK") or "").strip():
            x = volume.to_mm(index := _voxels(node, volume))[:, 0].mean()
            members.append(Structure("OTHER" + ("_LEFT" if x < -2 else "_RIGHT" if x > 2 else ""), index))
        parcels.append(Parcel(node.attrib["Name"], tuple(members)))
    layout = Layout.of("cifti", structures, parcels, volume=volume, axis=ElementTree.tostring(axis))
    if layout.size != rows:
        raise ValueError(f"its XML describes {layout.size:,} rows, and its header {rows:,}")
    return Cifti(layout, {int(node.attrib["Key"]): node.text or "" for node in axes["0"].iter("Label")})


def _extension(extensions: bytes, order: str) -> bytes:
    start = 4
    while start + 8 <= len(extensions):
        size, code = np.frombuffer(extensions, f"{order}i4", 2, start).tolist()
        if code == _CIFTI_EXTENSION:
            return extensions[start + 8 : start + size]
        start += max(size, 16)
    raise ValueError("it lacks CIFTI's XML")


def _name(node: ElementTree.Element) -> str:
    return node.attrib["BrainStructure"].removeprefix("CIFTI_STRUCTURE_")


def _numbers(text: str | None) -> Array:
    return np.array((text or "").split(), dtype=np.int64)


def _vertices(node: ElementTree.Element, text: str | None, size: int) -> Structure:
    index = _numbers(text)
    if size > MAX_VOXELS or index.min() < 0 or index.max() >= size:
        raise ValueError("its vertex numbers do not fit its mesh")
    return Structure(_name(node), index, size)


def _voxels(node: ElementTree.Element, volume: Grid | None) -> Array:
    if volume is None:
        raise ValueError("it has voxels but no volume")
    ijk = _numbers(node.findtext("VoxelIndicesIJK")).reshape(-1, 3)
    return np.asarray(np.ravel_multi_index(tuple(ijk.T), volume.shape, order="F"))


def _volume(axis: ElementTree.Element) -> Grid | None:
    node, matrix = axis.find("Volume"), axis.find("Volume/TransformationMatrixVoxelIndicesIJKtoXYZ")
    if node is None or matrix is None:
        return None
    affine = np.array((matrix.text or "").split(), dtype=float).reshape(4, 4)
    affine[:3] *= 10.0 ** (int(matrix.get("MeterExponent", -3)) + 3)
    grid = Grid(tuple(map(int, node.attrib["VolumeDimensions"].split(","))), affine)
    if len(grid.shape) != 3 or not 0 < np.prod(grid.shape, dtype=float) <= MAX_VOXELS or not grid.voxel_mm3 > 0:
        raise ValueError("its volume is impossible")
    return grid
