"""An image of any format. Its data is streamed one volume at a time, so that sizes are checked before anything is
allocated and gzip's checksum is verified."""

import gzip
import io
import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.spatialimages import HeaderDataError

from postspm.files.access import first_bytes
from postspm.model.errors import PostspmError, bad_input
from postspm.spatial.grid import Grid, Voxels
from postspm.spatial.layout import SIDE_UNKNOWN, Layout
from postspm.spatial.mesh import Mesh
from postspm.stats.arrays import Array

MAX_VOXELS = 100_000_000  # in one volume; MNI space at 0.5 mm has 58 million
MAX_SERIES_VALUES = 2_000_000_000  # analysed voxels times volumes
_MAX_DEFLATE_RATIO = 1040
_GZIP = b"\x1f\x8b\x08"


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
    labels: Mapping[int, str] = field(default_factory=dict)  # a surface file's own names for its values
    other_side: Path | None = None  # the second hemisphere's file
    own_mesh: Callable[[], Mesh] | None = None

    def volume(self, index: int | None = None) -> Array:
        """The only volume, or the one at ``index``."""
        if index is None and self.count > 1:
            cause = f"it holds {self.count} volumes, where one is needed. Give a 3D image."
            if isinstance(self.grid, Layout):
                cause = f"it is a series of {self.count} maps, where one is needed. Give a file with only that map."
            raise bad_input(self.where, cause)
        (found,) = [volume for position, volume in enumerate(self.volumes()) if position == (index or 0)]
        return found

    def values(self, voxels: Voxels) -> Array:
        return voxels.pick(self._covering(voxels).volume()).astype(float)

    def series(self, voxels: Voxels) -> Array:
        """All volumes, shaped (volumes, voxels)."""
        image, data = self._covering(voxels), empty_series(self.where, self.count, voxels)
        for position, volume in enumerate(image.volumes()):
            data[position] = voxels.pick(volume)
        return data

    def on(self, grid: Grid) -> "Image":
        """A surface image in another's rows, and 0 in those that it lacks. A volume stays as it is."""
        if not isinstance(self.grid, Layout):
            return self
        if (rows := self.grid.rows_for(grid)) is None:
            raise self._other_mesh(grid)
        if SIDE_UNKNOWN in self.grid.surfaces and rows.max() < 0:
            raise bad_input(self.where, "nothing says which hemisphere it is. Start its name with lh. or rh.")
        return replace(self, grid=grid, volumes=lambda: (np.append(v, 0)[rows, None, None] for v in self.volumes()))

    def _covering(self, voxels: Voxels) -> "Image":
        rows = self.grid.rows_for(voxels.grid) if isinstance(self.grid, Layout) else None
        image = self.on(voxels.grid) if rows is not None and np.mean(rows[voxels.index] < 0) < 0.01 else self
        image.require_grid(voxels.grid)
        return image

    def _other_mesh(self, grid: Grid) -> PostspmError:
        return bad_input(
            self.where,
            f"it holds {self.grid}, and the map {grid}. Give a file on the map's own mesh, with its hemispheres.",
        )

    def require_grid(self, grid: Grid) -> None:
        if self.grid is not grid and not self.grid.matches(grid):
            if isinstance(self.grid, Layout) or isinstance(grid, Layout):
                raise self._other_mesh(grid)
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


@contextmanager
def reading(where: str | Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except PostspmError:
        raise
    except (OSError, EOFError, zlib.error, ValueError, LookupError, OverflowError, HeaderDataError) as error:
        raise bad_input(where, f"the image is truncated or damaged ({error}). Copy or download it again.") from error


@contextmanager
def stream_of(source: Path | bytes) -> Iterator[Any]:
    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as raw:
        compressed = raw.read(len(_GZIP)) == _GZIP
        raw.seek(0)
        yield gzip.GzipFile(fileobj=raw) if compressed else raw


def volume_count(where: str | Path, shape: tuple[int, ...]) -> int:
    if not shape or min(shape) < 1:
        raise bad_input(where, f"its header gives the impossible size {shape}. Copy or download the file again.")
    if (voxels := math.prod(shape[:3])) > MAX_VOXELS or math.prod(shape[3:]) > 100_000:
        raise bad_input(
            where,
            f"its header claims {'×'.join(map(str, shape))} voxels ({voxels:,} a volume); the limit is {MAX_VOXELS:,} "
            "a volume and 100,000 volumes. The header is probably damaged; copy the file again, or crop the image.",
        )
    return math.prod(shape[3:])


def checked_affine(where: str | Path, affine: Array | None) -> Array:
    if affine is None or not np.isfinite(affine).all() or not 1e-12 < abs(np.linalg.det(affine[:3, :3])) < 1e12:
        raise bad_input(where, "its header gives no usable voxel-to-mm mapping. Repair the header's sform or qform.")
    return np.array(affine, dtype=float)


def require_bytes(where: str | Path, source: Path | bytes, needed: int) -> None:
    stored = source.stat().st_size if isinstance(source, Path) else len(source)
    compressed = (first_bytes(source) if isinstance(source, Path) else source).startswith(_GZIP)
    if needed > stored * (_MAX_DEFLATE_RATIO if compressed else 1):
        raise bad_input(
            where,
            f"the image is truncated: its header needs {needed:,} bytes and the file has {stored:,}. "
            "Copy or download it again.",
        )


def read_volumes(
    where: str | Path, source: Path | bytes, grid: Grid, dtype: Any, offset: int, slopes: list[float], intercept: float
) -> Iterator[Array]:
    size = grid.size * dtype.itemsize
    with stream_of(source) as stream:
        for position, slope in enumerate(slopes):
            with reading(where):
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
