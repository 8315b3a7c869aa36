"""Each method on a 2 mm map that is already read, and the sandwich against reading its time series."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np

import postspm
from benchmarks.measure import Figure, calls, two_mm_brain
from example_results.layouts import write_feat
from example_results.make import true_d
from postspm.inference.threshold_rules import Rule
from postspm.inference.thresholds import significance
from postspm.methods.lateralization.adjusted import adjusted_verdicts
from postspm.model.contrast import ContrastMap


def measure(folder: Path) -> Iterator[Figure]:
    rng, grid = np.random.default_rng(0), two_mm_brain()
    truth = true_d(grid.mm)

    def group(name: str) -> ContrastMap:
        write_feat(folder / name, grid, truth + grid.noise(rng, 30), np.ones((30, 1)), {"mean": [1]}, keep_data=True)
        contrast = postspm.load(folder / name)[1]
        assert contrast.extras.subjects
        raw, z, data = contrast.raw_effect, contrast.z, contrast.extras.subjects(contrast.voxels)
        return replace(
            contrast, extras=replace(contrast.extras, raw_effect=lambda _: raw, z=lambda _: z, subjects=lambda _: data)
        )

    new, old = group("new.feat"), group("old.feat")
    methods: dict[str, Callable[[ContrastMap], object]] = {
        "undecidability": postspm.undecidability,
        "equivalence": partial(postspm.equivalence, bound=0.5),
        "equivalence --correct fdr": partial(postspm.equivalence, bound=0.5, correct="fdr"),
        "confidence-sets": partial(postspm.confidence_sets, bound=0.5),
        "replication": lambda contrast: postspm.replication(replace(old), contrast),
        "lateralization": postspm.lateralization,
        "limbo --covariance none": partial(postspm.limbo, covariance="none"),
        "limbo --covariance subjects": partial(postspm.limbo, covariance="subjects"),
        "abt": partial(postspm.abt, effect=0.8, tau=0.2),
        "likelihood": partial(postspm.likelihood, effect=0.8),
        "posterior": postspm.posterior,
        "posterior --model mixture": partial(postspm.posterior, model="mixture"),
        "amplitude": postspm.amplitude,
        "froi --method mlr --contiguous": partial(postspm.froi, method="mlr", effect=0.8, contiguous=True),
    }
    for name, method in methods.items():
        (seconds,) = calls(partial(_afresh, method, new), repeats=3)
        yield Figure(f"`{name}`", seconds, "s", 1)

    found = significance(new, Rule("auto"), "positive")
    reading, flipping = calls(
        lambda: nib.Nifti1Image.from_filename(folder / "new.feat/filtered_func_data.nii.gz").get_fdata(
            dtype=np.float32
        ),
        lambda: adjusted_verdicts(replace(found, contrast=postspm.load(folder / "new.feat")[1]), 0, None),
    )
    work = "Lateralization from 30 subjects, reading included, against reading them"
    yield Figure(work, flipping / reading, "×", 3, f"{flipping:.2f} s")

    design = (np.arange(150) // 10 % 2 - 0.5)[:, None]
    series = 10_000 + 100 * (design * truth + grid.noise(rng, 150))
    run = write_feat(folder / "run.feat", grid, series, design, {"task": [1]}, mode="film", keep_data=True)
    reading, sandwich = calls(
        lambda: nib.Nifti1Image.from_filename(run / "filtered_func_data.nii.gz").get_fdata(dtype=np.float32),
        lambda: postspm.limbo(run, covariance="sandwich"),
        repeats=3,
    )
    yield Figure(
        "`limbo --covariance sandwich`, against reading its 150 scans", sandwich / reading, "×", 3, f"{sandwich:.1f} s"
    )


def _afresh(method: Callable[[ContrastMap], object], contrast: ContrastMap) -> None:
    method(replace(contrast))  # a copy remembers nothing
