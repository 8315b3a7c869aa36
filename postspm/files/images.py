"""Read NIfTI, Analyze and BRIK images. nibabel parses headers; the data is streamed here, one volume at a time,
so that sizes are checked before anything is allocated and gzip's checksum is verified."""

import gzip
import io
import logging
import math
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.spatialimages import HeaderDataError, SpatialImage

from postspm.files.access import PathLike, absolute, find_file, first_bytes, image_stem, is_surface_name, read_text
from postspm.files.matfile import read_variables
from postspm.model.errors import PostspmError, bad_input, not_applicable
from postspm.spatial.grid import Grid, Voxels
from postspm.stats.arrays import Array

ImageLike = PathLike | SpatialImage
MAX_VOXELS = 100_000_000  # in one volume; MNI space at 0.5 mm has 58 million
MAX_SERIES_VALUES = 2_000_000_000  # analysed voxels times volumes
_MAX_EXTENSION_BYTES = 16 * 2**20
_MAX_DEFLATE_RATIO = 1040
_GZIP = b"\x1f\x8b\x08"
_SURFACE = "surface (GIFTI and CIFTI) files are not supported. Use the volume version of the map."
_QUIET = logging.Logger("header repairs", logging.CRITICAL + 1)


@dataclass(frozen=True, eq=False)
class Image:
    """An image whose header has been checked. ``volumes`` reads the data."""

    where: str | Path
    grid: Grid
    count: int
    volumes: Callable[[], Iterator[Array]]
    description: str = ""
    intent: int = 0
    intent_df: float = 0.0
    extension: bytes = b""
    intent_df2: float = 0.0

    def volume(self, index: int | None = None) -> Array:
        """The only volume, or the one at ``index``."""
        if index is None and self.count > 1:
            raise bad_input(self.where, f"it holds {self.count} volumes, where one is needed. Give a 3D image.")
        (found,) = [volume for position, volume in enumerate(self.volumes()) if position == (index or 0)]
        return found

    def values(self, voxels: Voxels) -> Array:
        self.require_grid(voxels.grid)
        return voxels.pick(self.volume()).astype(float)

    def series(self, voxels: Voxels) -> Array:
        """All volumes, shaped (volumes, voxels)."""
        self.require_grid(voxels.grid)
        data = empty_series(self.where, self.count, voxels)
        for position, volume in enumerate(self.volumes()):
            data[position] = voxels.pick(volume)
        return data

    def require_grid(self, grid: Grid) -> None:
        if not self.grid.matches(grid):
            difference = (
                f"{self.grid}, against {grid}" if str(self.grid) != str(grid) else "its position or axes differ"
            )
            raise bad_input(
                self.where,
                f"it is on another grid than the map ({difference}). Resample it to the map's grid (a mask by "
                "nearest neighbour).",
            )


def empty_series(where: str | Path, count: int, voxels: Voxels) -> Array:
    if count * len(voxels) > MAX_SERIES_VALUES:
        raise bad_input(
            where,
            f"{count:,} volumes of {len(voxels):,} voxels pass the limit of {MAX_SERIES_VALUES:,} values. "
            "Narrow the analysis with --mask.",
        )
    return np.empty((count, len(voxels)), dtype=np.float32)


def open_image(path: Path, record: set[Path] | None = None) -> Image:
    """Check a file's header. Reading its data adds the file to ``record``."""
    start = first_bytes(path)
    if is_surface_name(path.name) or b"<GIFTI" in start:
        raise not_applicable(path, _SURFACE)
    name, header_path, data_path = path.name.casefold().removesuffix(".gz"), path, path
    if name.endswith((".hdr", ".img")):
        header_path, data_path = _partner(path, ".hdr"), _partner(path, ".img")
    elif name.endswith((".head", ".brik")):
        header_path, data_path = _partner(path, ".HEAD"), _partner(path, ".BRIK")
    with _reading(path):
        if name.endswith((".head", ".brik")):
            image = _open_brik(header_path, data_path)
        else:
            image = _open_nifti(path, header_path, data_path)

    def recorded() -> Iterator[Array]:
        if record is not None:
            record.update((header_path, data_path))
        return image.volumes()

    return replace(image, volumes=recorded)


def located(image: ImageLike) -> Path | SpatialImage:
    return image if isinstance(image, SpatialImage) else absolute(image)


def user_image(source: ImageLike, record: set[Path]) -> Image:
    found = located(source)
    return image_from_memory(found) if isinstance(found, SpatialImage) else open_image(found, record)


def image_from_bytes(where: str, data: bytes) -> Image:
    with _reading(where):
        return _open_nifti(where, data, data)


def image_from_memory(image: SpatialImage) -> Image:
    where, shape = "the image", tuple(image.shape)
    count = _volume_count(where, shape)
    grid = Grid((*shape, 1, 1)[:3], _checked_affine(where, image.affine))

    def volumes() -> Iterator[Array]:
        data = np.asanyarray(image.dataobj).reshape((*grid.shape, count), order="F")
        return (data[..., index] for index in range(count))

    plain = Image(where, grid, count, volumes)
    return _with_nifti_fields(plain, image.header) if isinstance(image.header, nib.Nifti1Header) else plain


def _partner(path: Path, suffix: str) -> Path:
    name = image_stem(path.name) + suffix
    partner = find_file(path.parent, name, f"{name}.gz")
    if partner is None:
        raise bad_input(path, f"its other half, {name}, is missing. Keep both files of the pair in one folder.")
    first_bytes(partner)
    return partner


@contextmanager
def _reading(where: str | Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except PostspmError:
        raise
    except (OSError, EOFError, zlib.error, ValueError, LookupError, OverflowError, HeaderDataError) as error:
        raise bad_input(where, f"the image is truncated or damaged ({error}). Copy or download it again.") from error


@contextmanager
def _stream(source: Path | bytes) -> Iterator[Any]:
    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as raw:
        compressed = raw.read(len(_GZIP)) == _GZIP
        raw.seek(0)
        yield gzip.GzipFile(fileobj=raw) if compressed else raw


def _open_nifti(where: str | Path, header_source: Path | bytes, data_source: Path | bytes) -> Image:
    single = header_source is data_source
    with _stream(header_source) as stream:
        header = _parse_header(where, stream.read(540), single)
        shape, dtype, offset = header.get_data_shape(), header.get_data_dtype(), int(header.get_data_offset())
        is_nifti = isinstance(header, nib.Nifti1Header)
        if is_nifti and 3000 <= header["intent_code"] < 3100:
            raise not_applicable(where, _SURFACE)
        count = _volume_count(where, shape)
        stream.seek(header.sizeof_hdr)
        extension = stream.read(min(max(offset - header.sizeof_hdr, 0), _MAX_EXTENSION_BYTES))
    if dtype.kind not in "iuf":
        raise not_applicable(where, "it holds colours or complex numbers, not a statistic. Give the t or z map.")
    offset = max(offset, header.sizeof_hdr + 4 if single else 0)
    _require_bytes(where, data_source, offset + math.prod(shape) * dtype.itemsize)
    grid = _grid(where, header, header_source)
    slope, intercept = header.get_slope_inter()
    volumes = partial(_volumes, where, data_source, grid, dtype, offset, [slope or 1.0] * count, intercept or 0.0)
    image = Image(where, grid, count, volumes, _description(header), extension=extension)
    return _with_nifti_fields(image, header) if is_nifti else image


def _parse_header(where: str | Path, block: bytes, single: bool) -> Any:
    size = {int.from_bytes(block[:4], "little"), int.from_bytes(block[:4], "big")} & {348, 540}
    if not size:
        raise bad_input(
            where, "this is not a NIfTI or Analyze image. Give an SPM or FEAT folder, or a .nii, .nii.gz or .img map."
        )
    if len(block) < max(size):
        raise EOFError("it ends inside its header")
    if 540 in size:
        return nib.Nifti2Header(block, check=False)
    if block[344:347] in (b"n+1", b"ni1") or single:
        return nib.Nifti1Header(block[:348], check=False)
    return nib.Spm2AnalyzeHeader(block[:348], check=False)


def _grid(where: str | Path, header: Any, source: Path | bytes) -> Grid:
    shape, is_nifti = (*header.get_data_shape(), 1, 1)[:3], isinstance(header, nib.Nifti1Header)
    if not (is_nifti and header["sform_code"] > 0) and not header["pixdim"][1:4].all():
        raise bad_input(where, "its header gives a voxel size of 0, so it has no coordinates. Repair the header.")
    stored_left_to_right = header["pixdim"][1] < 0
    header.check_fix(logger=_QUIET, error_level=100)
    affine, sides_known = header.get_best_affine(), is_nifti and bool(header["sform_code"] or header["qform_code"])
    sidecar = find_file(source.parent, image_stem(source.name) + ".mat") if isinstance(source, Path) else None
    if not is_nifti and sidecar:
        affine, sides_known = _sidecar_affine(sidecar), True
    elif not is_nifti and stored_left_to_right:
        affine = np.diag([-1, 1, 1, 1]) @ affine
    return Grid(shape, _checked_affine(where, affine), 0, 0, sides_known)


def _sidecar_affine(path: Path) -> Array:
    """SPM's orientation file: ``mat`` as it is, or the older ``M`` with x flipped; both count voxels from 1."""
    stored = read_variables(path)
    matrix = np.atleast_3d(stored["mat"] if "mat" in stored else np.diag([-1, 1, 1, 1]) @ stored["M"])[..., 0]
    return np.column_stack([matrix[:, :3], matrix.sum(axis=1)])


def _with_nifti_fields(image: Image, header: Any) -> Image:
    sform, qform = int(header["sform_code"]), int(header["qform_code"])
    return replace(
        image,
        grid=replace(image.grid, sform_code=sform, qform_code=qform, sides_known=bool(sform or qform)),
        description=_description(header),
        intent=int(header["intent_code"]),
        intent_df=float(header["intent_p1"]),
        intent_df2=float(header["intent_p2"]),
    )


def _description(header: Any) -> str:
    return bytes(header["descrip"].item()).split(b"\0")[0].decode("utf-8", "replace")


def _open_brik(head: Path, brik: Path) -> Image:
    from nibabel import brikhead

    text = read_text(head)
    try:
        header = brikhead.AFNIHeader.from_fileobj(io.StringIO(text))
    except (brikhead.AFNIHeaderError, brikhead.AFNIImageError, TypeError) as error:
        raise ValueError(str(error).splitlines()[0]) from error
    shape, dtype = header.get_data_shape(), header.get_data_dtype()
    count = _volume_count(head, shape)
    _require_bytes(brik, brik, math.prod(shape) * dtype.itemsize)
    code = {"TLRC": 3, "TT_": 3, "MNI": 4}
    space = next((code[name] for name in code if str(header.info.get("TEMPLATE_SPACE")).startswith(name)), 1)
    grid = Grid(shape[:3], _checked_affine(head, header.get_affine()), space, space)
    scaling = header.get_data_scaling()
    slopes = [1.0] * count if scaling is None else list(scaling)
    return Image(head, grid, count, partial(_volumes, brik, brik, grid, dtype, 0, slopes, 0.0), extension=text.encode())


def _volume_count(where: str | Path, shape: tuple[int, ...]) -> int:
    if not shape or min(shape) < 1:
        raise bad_input(where, f"its header gives the impossible size {shape}. Copy or download the file again.")
    if (voxels := math.prod(shape[:3])) > MAX_VOXELS or math.prod(shape[3:]) > 100_000:
        raise bad_input(
            where,
            f"its header claims {'×'.join(map(str, shape))} voxels ({voxels:,} a volume); the limit is {MAX_VOXELS:,} "
            "a volume and 100,000 volumes. The header is probably damaged; copy the file again, or crop the image.",
        )
    return math.prod(shape[3:])


def _checked_affine(where: str | Path, affine: Array | None) -> Array:
    if affine is None or not np.isfinite(affine).all() or not 1e-12 < abs(np.linalg.det(affine[:3, :3])) < 1e12:
        raise bad_input(where, "its header gives no usable voxel-to-mm mapping. Repair the header's sform or qform.")
    return np.array(affine, dtype=float)


def _require_bytes(where: str | Path, source: Path | bytes, needed: int) -> None:
    stored = source.stat().st_size if isinstance(source, Path) else len(source)
    compressed = (first_bytes(source) if isinstance(source, Path) else source).startswith(_GZIP)
    if needed > stored * (_MAX_DEFLATE_RATIO if compressed else 1):
        raise bad_input(
            where,
            f"the image is truncated: its header needs {needed:,} bytes and the file has {stored:,}. "
            "Copy or download it again.",
        )


def _volumes(
    where: str | Path, source: Path | bytes, grid: Grid, dtype: Any, offset: int, slopes: list[float], intercept: float
) -> Iterator[Array]:
    size = grid.size * dtype.itemsize
    with _stream(source) as stream:
        for position, slope in enumerate(slopes):
            with _reading(where):
                if position == 0:
                    stream.seek(offset)
                if len(block := stream.read(size)) < size:
                    raise EOFError("it ends before its last voxel")
                volume = np.frombuffer(block, dtype).reshape(grid.shape, order="F")
                if slope != 1 or intercept != 0:
                    volume = volume * np.float64(slope) + intercept
                if dtype.kind != "f" and intercept != 0:
                    volume[np.abs(volume) <= 0.501 * abs(slope)] = 0  # the step nearest to 0 is the background
                if position == len(slopes) - 1:
                    stream.read(1)  # reaching the end makes gzip check its checksum
            yield volume
