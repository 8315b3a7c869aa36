"""Matplotlib figures to files, on a second core if there are many. That process imports little but Matplotlib."""

import gc
import io
import pickle
import signal
import warnings
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from postspm.output.compression import png

_DPI, _VECTOR_DPI = 170, 400  # the second for the slices within a PDF or SVG
_MOST_WAITING = 4
# No dates or random identifiers, so that a rerun gives the same file; text stays text, as journals ask.
_SAVING: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
_STYLE: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "postspm", "savefig.bbox": "standard"}


def encoded(figure: Figure, kind: str) -> bytes:
    with warnings.catch_warnings(), matplotlib.rc_context(_STYLE):
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in a script that the font lacks
        if kind != "png":
            figure.savefig(stream := io.BytesIO(), format=kind, dpi=_VECTOR_DPI, **_SAVING[kind])
            return stream.getvalue()
        canvas, own_dpi = FigureCanvasAgg(figure), figure.dpi
        figure.set_dpi(_DPI)
        try:
            canvas.draw()  # type: ignore[no-untyped-call]
            return png(np.asarray(canvas.renderer.buffer_rgba()), _DPI)  # type: ignore[no-untyped-call]
        finally:
            figure.set_dpi(own_dpi)


class Renderer:
    """Hands a figure to the second process, if there is one and it is not behind."""

    def __init__(self, *, second_core: bool) -> None:
        self._waiting: list[Future[None]] = []
        self._pool: Any = None
        if second_core:
            from joblib.externals.loky import ProcessPoolExecutor  # unlike Python's, it does not rerun a user's script

            self._pool = ProcessPoolExecutor(1, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))

    def write(self, figure: Figure, paths: Sequence[Path]) -> Future[None] | None:
        """None if the files are written already."""
        self._waiting = [job for job in self._waiting if not job.done()]
        if self._pool and len(self._waiting) < _MOST_WAITING:
            try:
                self._waiting.append(self._pool.submit(_write_pickled, pickle.dumps(figure), paths))
            except (OSError, RuntimeError, pickle.PicklingError):  # it has died, or can't be started here
                self.close()
            else:
                return self._waiting[-1]
        _write(figure, paths)
        return None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
            self._pool = None


def _write(figure: Figure, paths: Sequence[Path]) -> None:
    for path in paths:
        path.write_bytes(encoded(figure, path.suffix[1:]))


def _write_pickled(figure: bytes, paths: Sequence[Path]) -> None:
    _write(pickle.loads(figure), paths)
    gc.collect()  # a figure refers to itself, and holds megabytes of pixels
