"""What an SnPM folder holds beside snpmT+ and snpmT-: its design in SnPMcfg.mat, and its betas."""

from pathlib import Path

import numpy as np

from postspm.files import matfile
from postspm.files.access import find_file, find_image, image_stem
from postspm.files.images import open_image
from postspm.model.errors import bad_input, unsupported
from postspm.readers.common.raw_effects import Values
from postspm.spatial.grid import Voxels
from postspm.stats.arrays import Array

CONFIG = "SnPMcfg.mat"


def sign_of(path: Path) -> int:
    return -1 if image_stem(path.name).endswith("-") else 1


def read_model(config: Path) -> tuple[Array, Array]:
    """The design, which SnPM keeps in four partitions, and its one contrast."""
    stored = matfile.read_variables(config, dict.fromkeys(("H", "C", "B", "G", "CONT")))
    parts = [stored[name] for name in "HCBG" if name in stored]
    if not parts or "CONT" not in stored or len({np.shape(part)[0] for part in parts}) > 1:
        raise bad_input(config, "it lacks SnPM's design or contrast. Restore the file, or give --n.")
    matrix = np.hstack([part.toarray() if hasattr(part, "toarray") else part for part in parts])
    return matrix, np.asarray(stored["CONT"], dtype=float).ravel()


def estimate(path: Path, record: set[Path]) -> Values | None:
    """The contrast of the betas. Without the design, only a lone beta is known to be it."""
    folder, config = path.parent, find_file(path.parent, CONFIG)
    if not find_image(folder, "beta_0001") or (config is None and find_image(folder, "beta_0002")):
        return None

    def read(voxels: Voxels) -> Array:
        weights, total = read_model(config)[1] if config else np.ones(1), np.zeros(len(voxels))
        for column in np.flatnonzero(weights):
            if (beta := find_image(folder, f"beta_{column + 1:04d}")) is None:
                raise unsupported(folder, f"beta_{column + 1:04d} is missing, so there is no raw effect. Restore it.")
            total += weights[column] * open_image(beta, record).values(voxels)
        return sign_of(path) * total

    return read
