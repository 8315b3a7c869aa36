"""A surface result's maps in its input's own format: CIFTI, or a file for each hemisphere."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any
from xml.etree import ElementTree

import nibabel as nib
import numpy as np
from nibabel.gifti.gifti import GiftiDataArray, GiftiLabel, GiftiMetaData

from postspm.model.section import VoxelClass
from postspm.spatial.grid import Voxels
from postspm.spatial.layout import Layout, Structure
from postspm.stats.arrays import Array

Classes = Sequence[VoxelClass] | None
"""None for a map of values."""

_CIFTI = {"dscalar": (3006, "ConnDenseScalar"), "dlabel": (3007, "ConnDenseLabel")}
_CIFTI |= {"pscalar": (3008, "ConnParcelScalr"), "plabel": (3000, "ConnUnknown")}
_HEMISPHERES = {-1: ("hemi-L_", "CortexLeft"), 0: ("", "Cortex"), 1: ("hemi-R_", "CortexRight")}


def surface_files(
    voxels: Voxels, layout: Layout, stem: str, name: str, values: Array, classes: Classes
) -> Iterator[tuple[str, Callable[[], bytes]]]:
    """Each file's name, and what makes its content. FreeSurfer's maps also come as GIFTI, for Workbench."""
    if layout.format == "cifti":
        yield (
            f"{stem}.{_cifti_kind(layout, classes)}.nii",
            lambda: _cifti(layout, name, _rows(voxels, values, classes), classes),
        )
        return

    def encoded(make: Callable[..., Any], part: Structure, span: slice) -> bytes:
        return bytes(make(part, name, _rows(voxels, values, classes)[span], classes).to_bytes())

    for part, span in layout:
        own = _HEMISPHERES[part.side][0] + stem
        yield f"{own}.{'func' if classes is None else 'label'}.gii", partial(encoded, _gifti, part, span)
        if layout.format == "mgh" and classes is None:
            yield f"{own}.mgh", partial(encoded, _mgh, part, span)


def surface_image(voxels: Voxels, layout: Layout, name: str, values: Array, classes: Classes) -> Any:
    """A nibabel image or, for two hemispheres outside CIFTI, one under "left" and one under "right"."""
    rows = _rows(voxels, values, classes)
    if layout.format == "cifti":
        return nib.Cifti2Image.from_bytes(_cifti(layout, name, rows, classes))
    make = _mgh if layout.format == "mgh" else _gifti
    images = [make(part, name, rows[span], classes) for part, span in layout]
    return images[0] if len(images) == 1 else dict(zip(("left", "right"), images, strict=True))


def _rows(voxels: Voxels, values: Array, classes: Classes) -> Array:
    return (voxels.float_volume(values) if classes is None else voxels.to_volume(values.astype(np.int32))).ravel()


def _labels(classes: Sequence[VoxelClass]) -> Iterator[tuple[int, str, list[float]]]:
    yield 0, "???", [1, 1, 1, 0]  # Workbench's own name for no label
    for key, kind in enumerate(classes, 1):
        yield key, kind.label, [round(part, 6) for part in (*kind.rgb, 1.0)]


def _mgh(_: Structure, __: str, values: Array, ___: Classes) -> nib.MGHImage:
    return nib.MGHImage(values[:, None, None], np.eye(4))


def _gifti(part: Structure, name: str, values: Array, classes: Classes) -> nib.GiftiImage:
    image = nib.GiftiImage(meta=GiftiMetaData(AnatomicalStructurePrimary=_HEMISPHERES[part.side][1]))
    intent = "none" if classes is None else "label"
    image.add_gifti_data_array(GiftiDataArray(values, intent, meta=GiftiMetaData(Name=name)))
    for key, text, color in () if classes is None else _labels(classes):
        image.labeltable.labels.append(label := GiftiLabel(key, *color))
        label.label = text  # type: ignore[attr-defined]
    return image


def _cifti_kind(layout: Layout, classes: Classes) -> str:
    return ("p" if layout.parcels else "d") + ("scalar" if classes is None else "label")


def _cifti(layout: Layout, name: str, values: Array, classes: Classes) -> bytes:
    """The input's own XML describes the rows: nibabel takes longer to write that anew than the analysis takes."""
    kind = f"CIFTI_INDEX_TYPE_{'SCALARS' if classes is None else 'LABELS'}"
    maps = ElementTree.Element("MatrixIndicesMap", AppliesToMatrixDimension="0", IndicesMapToDataType=kind)
    ElementTree.SubElement(named := ElementTree.SubElement(maps, "NamedMap"), "MapName").text = name
    if classes is not None:
        table = ElementTree.SubElement(named, "LabelTable")
        for key, text, color in _labels(classes):
            parts = dict(zip(("Red", "Green", "Blue", "Alpha"), map(str, color), strict=True))
            ElementTree.SubElement(table, "Label", parts, Key=str(key)).text = text
    xml = b'<CIFTI Version="2"><Matrix>%b%b</Matrix></CIFTI>' % (ElementTree.tostring(maps), layout.axis)
    image = nib.Nifti2Image(values.astype(np.float32).reshape(1, 1, 1, 1, 1, -1), None)
    image.header["intent_code"], image.header["intent_name"] = _CIFTI[_cifti_kind(layout, classes)]
    image.header.extensions.append(nib.nifti1.Nifti1Extension(32, xml))
    return image.to_bytes()
