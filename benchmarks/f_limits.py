"""The limits of an F map's noncentrality against SciPy's inverse."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import special

from benchmarks.measure import Figure, calls
from postspm.stats.f_ratio import noncentrality_limits

_DF, _VOXELS = (2, 27), 200_000


def measure(_: Path) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    f = rng.noncentral_f(*_DF, rng.exponential(5, _VOXELS))
    ours, theirs = calls(
        lambda: noncentrality_limits(f, *_DF, 0.05),
        lambda: [special.ncfdtrinc(*_DF, tail, f) for tail in (0.95, 0.05)],
        repeats=3,
    )
    detail = f"{ours * 1000:.0f} ms against {theirs:.1f} s, {f.size:,} voxels"
    yield Figure("Both limits of an F map, against two `ncfdtrinc` calls", theirs / ours, "× as fast", 50, detail, True)
