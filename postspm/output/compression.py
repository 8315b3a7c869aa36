"""Fast compression that gives the same bytes on every run."""

import struct

import numpy as np
from numpy.typing import NDArray

try:  # four times as fast as zlib, and compressing is most of a batch's work
    from isal import igzip as gzip
    from isal import isal_zlib as zlib
except ImportError:  # a processor that it has no build for
    import gzip  # type: ignore[no-redef]
    import zlib  # type: ignore[no-redef]


def compress(data: bytes) -> bytes:
    return bytes(gzip.compress(data, 1, mtime=0))


def decompress(data: bytes) -> bytes:
    return bytes(gzip.decompress(data))  # type: ignore[no-untyped-call]


def png(rgba: NDArray[np.uint8], dpi: float) -> bytes:
    """Pillow tries five filters on each row, which took a quarter of the report's time; this uses "Up" on all."""
    height, width, _ = rgba.shape
    pixels, rows = rgba.reshape(height, -1), np.full((height, 1 + 4 * width), 2, dtype=np.uint8)
    rows[0, 1:], rows[1:, 1:] = pixels[0], pixels[1:] - pixels[:-1]
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", *[round(dpi / 0.0254)] * 2, 1),
        b"IDAT" + zlib.compress(rows.data, 2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
