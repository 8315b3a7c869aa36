"""Fast gzip that gives the same bytes on every run."""

try:
    from isal.igzip import compress as _compress  # four times as fast as zlib, and most of a batch's work
except ImportError:  # a processor that it has no build for
    from gzip import compress as _compress  # type: ignore[assignment]


def compress(data: bytes) -> bytes:
    return bytes(_compress(data, 1, mtime=0))
