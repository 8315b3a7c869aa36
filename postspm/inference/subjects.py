"""A group model's subjects, used only if they reproduce its t map."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postspm.model.contrast import ContrastMap, Missing
from postspm.model.errors import bad_input, unsupported
from postspm.readers.designs import dense
from postspm.readers.images import empty_series, open_image
from postspm.stats import differences as formulas
from postspm.stats.arrays import Array


@dataclass(frozen=True)
class Subjects:
    """What the user said of the group's inputs."""

    paths: Sequence[Path]
    contrast: int | str | None = None

    @property
    def are_folders(self) -> bool:
        return bool(self.paths) and all(path.is_dir() for path in self.paths)


@dataclass(frozen=True, eq=False)
class Refit:
    data: Array  # (observations, voxels)
    fit: formulas.LinearEstimate


def refit_subjects(contrast: ContrastMap, paths: Sequence[Path]) -> Refit:
    """From the given images or, without any, from those that the model leads to."""
    return contrast.remember(("subjects", *paths), lambda: _refit(contrast, paths))


def group_model(contrast: ContrastMap, count: int) -> tuple[Array, Array]:
    matrix, weights = contrast.design.matrix, contrast.design.weights
    if matrix is None or weights is None:
        raise unsupported(
            str(contrast.origin), "its design is unknown, so it cannot be refitted. Give --n or --design."
        )
    if count != len(matrix):
        raise bad_input(
            str(contrast.origin),
            f"the design has {len(matrix)} rows, but {count} subjects were given. List one for each row.",
        )
    return matrix, weights


def _refit(contrast: ContrastMap, paths: Sequence[Path]) -> Refit:
    design, where = contrast.design, str(contrast.origin)
    found = contrast.extras.subjects or Missing(where, "it does not come with its subjects' images.")
    data = np.nan_to_num(_read_images(contrast, paths) if paths else found(contrast.voxels), copy=False)
    matrix, weights = group_model(contrast, len(data))
    if design.variance_groups is None:
        fit = formulas.refit(data, matrix, weights, None if design.whitening is None else dense(design.whitening))
    else:
        fit = formulas.refit_by_group(data, matrix, weights, design.variance_groups)
    # Images found by name, or listed in another order, must not pass for the model's own.
    mismatch = np.sqrt(np.mean(np.square(np.clip(fit.t() - contrast.t, -10, 10))))
    if mismatch > (0.05 if design.exact else 0.6):
        raise unsupported(
            where,
            f"the subjects' images do not reproduce the t map (they differ by {mismatch:.2f} on average), so they are "
            "not the model's inputs, or not in its order. List the right ones with --subjects.",
        )
    return Refit(data, fit)


def _read_images(contrast: ContrastMap, paths: Sequence[Path]) -> Array:
    images = [open_image(path, contrast.origin.files) for path in paths]
    data, row = empty_series(paths[0], sum(image.count for image in images), contrast.voxels), 0
    for image in images:
        data[row : row + image.count] = image.series(contrast.voxels)
        row += image.count
    return data
