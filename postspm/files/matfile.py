"""Read chosen fields of a MATLAB file, version 5 to 7.3.

A first-level SPM.mat can be gigabytes of scan handles and scan-by-scan matrices, and SciPy loads a variable whole.
So a version 5 file is first pruned, as a stream, to the fields that are wanted; SciPy parses what is left.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from postspm.files.access import first_bytes
from postspm.model.errors import PostspmError, bad_input

Fields = Mapping[str, "Fields | None"]
"""The fields to keep; None marks an array or text. A struct is read as a list of dicts, one for each element."""

MAX_FIELD_BYTES = 2**30
_MATRIX, _COMPRESSED, _STRUCT_CLASS = 14, 15, 2
_HEADER_BYTES = 128


def is_mat(start: bytes) -> bool:
    return start[126:128] in (b"IM", b"MI") and (start.startswith(b"MATLAB") or start[124:126] in (b"\0\1", b"\1\0"))


def variable_names(path: Path) -> list[str]:
    with _opened(path) as (stream, order):
        if order is None:
            from postspm.files import matfile_hdf5

            return matfile_hdf5.variable_names(stream)
        return [name for name, _, _ in _variables(stream, order)]


def read_variables(path: Path, wanted: Fields | None = None) -> dict[str, Any]:
    """Numbers come back as float arrays (or sparse matrices), text as a list of strings, empty fields not at all."""
    with _opened(path) as (stream, order):
        if order is None:
            from postspm.files import matfile_hdf5

            return matfile_hdf5.read_variables(stream, wanted, MAX_FIELD_BYTES)
        stream.seek(0)
        pruned = [stream.read(_HEADER_BYTES)]
        for name, source, (size, prefix) in _variables(stream, order):
            if wanted is None or name in wanted:
                pruned.append(source.matrix_body(size, prefix, wanted[name] if wanted else None))
        from scipy.io import loadmat

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            loaded = loadmat(io.BytesIO(b"".join(pruned)))
        return _fields({name: value for name, value in loaded.items() if not name.startswith("__")})


@contextmanager
def _opened(path: Path) -> Iterator[tuple[BinaryIO, str | None]]:
    """The open file and its byte order, which is None for version 7.3."""
    start = first_bytes(path)
    if not is_mat(start):
        raise bad_input(path, "this is not a MATLAB file, or it is truncated. Copy it again, or save it with -v7.")
    order = "<" if start[126:128] == b"IM" else ">"
    try:
        with path.open("rb") as stream:
            yield stream, None if struct.unpack(f"{order}H", start[124:126])[0] == 0x200 else order
    except PostspmError:
        raise
    except Exception as error:  # SciPy and h5py raise a dozen unrelated types for a damaged file
        raise bad_input(path, f"the MATLAB file is truncated or damaged ({error}). Copy it again.") from error


class _Source:
    """Sequential access to one variable, inflating it piece by piece if it is compressed."""

    def __init__(self, stream: BinaryIO, order: str, compressed: bool) -> None:
        self.stream, self.order, self.kept = stream, order, 0
        self.inflater = zlib.decompressobj() if compressed else None

    def read(self, size: int) -> bytes:
        self.kept += size
        if self.kept > MAX_FIELD_BYTES or size < 0:
            raise ValueError(f"its fields claim more than the limit of {MAX_FIELD_BYTES >> 20} MB")
        return b"".join(self._pieces(size))

    def skip(self, size: int) -> None:
        if self.inflater is None:
            self.stream.seek(size, io.SEEK_CUR)
        else:
            for _ in self._pieces(size):
                pass

    def tag(self) -> tuple[int, int]:
        kind, size = struct.unpack(f"{self.order}II", self.read(8))
        return kind, size

    def element(self) -> tuple[bytes, bytes]:
        """A whole data element, and its payload."""
        head = self.read(8)
        kind, size = struct.unpack(f"{self.order}II", head)
        if kind >> 16:  # up to four bytes are packed into the tag
            return head, head[4 : 4 + (kind >> 16)]
        body = self.read(size + -size % 8)
        return head + body, body[:size]

    def matrix_prefix(self) -> list[tuple[bytes, bytes]]:
        """The flags, dimensions and name that open every matrix."""
        return [self.element() for _ in range(3)]

    def matrix_body(self, size: int, prefix: list[tuple[bytes, bytes]], wanted: Fields | None) -> bytes:
        """The rest of a matrix, as a complete element in which unwanted struct fields are empty."""
        parts = [whole for whole, _ in prefix]
        flags = struct.unpack(f"{self.order}I", prefix[0][1][:4])[0]
        if wanted is None or flags & 0xFF != _STRUCT_CLASS:
            parts.append(self.read(size - sum(map(len, parts))))
        else:
            (width_element, width_bytes), (names_element, names) = self.element(), self.element()
            parts += [width_element, names_element]
            (width,) = struct.unpack(f"{self.order}i", width_bytes)
            fields = [names[at : at + width].split(b"\0")[0].decode("latin-1") for at in range(0, len(names), width)]
            count = math.prod(np.frombuffer(prefix[1][1], f"{self.order}i4").tolist())
            for _ in range(count if fields else 0):
                parts += [self._field(field, wanted) for field in fields]
        body = b"".join(parts)
        return struct.pack(f"{self.order}II", _MATRIX, len(body)) + body

    def _field(self, name: str, wanted: Fields) -> bytes:
        kind, size = self.tag()
        if kind != _MATRIX:
            raise ValueError(f"the field {name} is not where it should be")
        if name in wanted and size:
            return self.matrix_body(size, self.matrix_prefix(), wanted[name])
        self.skip(size)
        return struct.pack(f"{self.order}II", _MATRIX, 0)

    def _pieces(self, size: int) -> Iterator[bytes]:
        while size:
            step = min(size, 2**20)
            if self.inflater is None:
                piece = fed = self.stream.read(step)
            else:
                fed = b"" if self.inflater.eof else self.inflater.unconsumed_tail or self.stream.read(2**14)
                piece = self.inflater.decompress(fed, step)
            if not fed and not piece:
                raise EOFError("it ends too early")
            size -= len(piece)
            yield piece


def _variables(stream: BinaryIO, order: str) -> Iterator[tuple[str, _Source, tuple[int, list[tuple[bytes, bytes]]]]]:
    end, position = stream.seek(0, io.SEEK_END), _HEADER_BYTES
    while position + 8 <= end:
        stream.seek(position)
        kind, size = struct.unpack(f"{order}II", stream.read(8))
        position += 8 + size
        if position > end:
            raise EOFError("it ends too early")
        source = _Source(stream, order, kind == _COMPRESSED)
        size = source.tag()[1] if kind == _COMPRESSED else size
        prefix = source.matrix_prefix()
        yield prefix[2][1].decode("latin-1"), source, (size, prefix)


def _fields(record: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(value) for name, value in record.items() if value is not None and 0 not in np.shape(value)}


def _plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value.astype(float)  # sparse
    if value.dtype.names:
        return [_fields({name: item[name] for name in value.dtype.names}) for item in value.ravel(order="F")]
    if value.dtype.kind == "U":
        return [str(text) for text in value.ravel()]
    if value.dtype.kind == "O":
        cells = [item for item in value.ravel(order="F") if isinstance(item, np.ndarray) and item.dtype.kind == "U"]
        return [text for cell in cells for text in _plain(cell) or [""]]
    return value.astype(float)  # SciPy returns whole numbers in their storage type, in which X'X would overflow
