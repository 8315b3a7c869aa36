"""A group model's subjects, used only if they reproduce its t map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from postspm.model.contrast import ContrastMap, Missing
from postspm.model.design import Design
from postspm.model.errors import bad_input, unsupported
from postspm.stats import differences as formulas
from postspm.stats.arrays import Array

Images = Callable[[ContrastMap], Array]


@dataclass(frozen=True)
class Subjects:
    """What the user said of the group's inputs."""

    images: Images | None = None  # None if the user named nothing
    first_levels: Callable[[ContrastMap, int | str | None], Sequence[Callable[[], ContrastMap]]] | None = None
    are_folders: bool = False
    contrast: int | str | None = None  # of those folders


@dataclass(frozen=True, eq=False)
class Refit:
    data: Array  # (observations, voxels)
    fit: formulas.LinearEstimate


def refit_subjects(contrast: ContrastMap, images: Images | None) -> Refit:
    """From the given images or, without any, from those that the model leads to."""
    return contrast.remember(("subjects", images), lambda: _refit(contrast, images))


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


def refit(design: Design, data: Array) -> formulas.LinearEstimate:
    assert design.matrix is not None and design.weights is not None
    if design.variance_groups is None:
        return formulas.refit(data, design.matrix, design.weights, design.whitening)
    return formulas.refit_by_group(data, design.matrix, design.weights, design.variance_groups)


def _refit(contrast: ContrastMap, images: Images | None) -> Refit:
    design, where = contrast.design, str(contrast.origin)
    found = contrast.extras.subjects or Missing(where, "it does not come with its subjects' images.")
    data = np.nan_to_num(images(contrast) if images else found(contrast.voxels), copy=False)
    group_model(contrast, len(data))
    fit = refit(design, data)
    # Images found by name, or listed in another order, must not pass for the model's own.
    mismatch = np.sqrt(np.mean(np.square(np.clip(fit.t() - contrast.t, -10, 10))))
    if mismatch > (0.05 if design.exact else 0.6):
        raise unsupported(
            where,
            f"the subjects' images do not reproduce the t map (they differ by {mismatch:.2f} on average), so they are "
            "not the model's inputs, or not in its order. List the right ones with --subjects.",
        )
    return Refit(data, fit)
