"""A whole CIFTI map, against reading it and writing three maps with nibabel."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import DATA, POSTSPM, Figure, processes

_FLOOR = """
import sys, nibabel, numpy, scipy.special, scipy.io
image = nibabel.load(sys.argv[1])
t = image.get_fdata(dtype=numpy.float32)
for number in range(3):
    own = nibabel.Cifti2Image(t / (number + 3), image.header, image.nifti_header)
    own.to_filename(f"{sys.argv[2]}/{number}.dscalar.nii")
"""


def measure(folder: Path) -> Iterator[Figure]:
    path = DATA / "surfaces" / "gen-palm-cifti" / "results_dat_tstat_c1.dscalar.nii"
    if not path.exists():
        print(f"Surfaces were not measured: {path} is missing.", file=sys.stderr)
        return
    floor, whole = processes(
        (sys.executable, "-c", _FLOOR, path, folder),
        (*POSTSPM, "analyze", path, "--n", "30", "--no-report", "--force", "-o", folder / "out"),
    )
    detail = f"{whole.seconds:.2f} s against {floor.seconds:.2f} s"
    work = "`analyze --no-report` on 91,282 grayordinates, against nibabel's floor"
    yield Figure(work, whole.seconds / floor.seconds, "×", 1.5, detail)
    yield Figure("Its peak memory", whole.megabytes, "MB", 300)
