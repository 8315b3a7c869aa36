"""Simulate subjects on nilearn's fsaverage5, and write their fit as FreeSurfer's mri_glmfit would."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import nibabel as nib
import numpy as np

from example_results.layouts import least_squares
from postspm.files.surfaces.meshes import medial_wall, template_meshes
from postspm.spatial.layout import FSAVERAGE5, LEFT, RIGHT, Layout
from postspm.spatial.mesh import Mesh
from postspm.stats.arrays import Array

SIDES = {"lh": LEFT, "rh": RIGHT}
_BOTH = Layout.of_row("mgh", 2 * FSAVERAGE5, "")


def hemisphere(side: str) -> tuple[Mesh, Array]:
    """Its midthickness surface, and the flags of its cortex."""
    wall = medial_wall(_BOTH, SIDES[side])
    assert wall is not None
    return template_meshes(_BOTH)[SIDES[side]], ~wall


def noise(mesh: Mesh, rng: np.random.Generator, count: int) -> Array:
    """Shaped (count, vertices), with a FWHM of about 3.5 edges and a variance of about 1."""
    smooth = mesh.smoothed(rng.standard_normal((len(mesh), count)), 5).T
    return np.asarray(smooth / smooth.std())


def write_glmfit(
    folder: Path, side: str, data: Array, matrix: Array, contrasts: Mapping[str, Sequence[float] | Array]
) -> Path:
    """``data`` is 0 on the medial wall. A contrast of several rows is an F test."""
    betas, variance, covariance, df = least_squares(data, matrix)
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "Xg.dat", matrix, "%+.5f")
    (folder / "dof.dat").write_text(f"{df}\n")
    (folder / "surface").write_text(f"fsaverage5 {side}\n")
    for name, listed in contrasts.items():
        (folder / name).mkdir(exist_ok=True)
        np.savetxt(folder / name / "C.dat", weights := np.atleast_2d(listed), "%+.5f")
        gamma, spread = weights @ betas, weights @ covariance @ weights.T
        maps = {"gamma": gamma[0], "gammavar": variance * spread[0, 0]}
        if len(weights) > 1:
            explained = np.einsum("iv,ij,jv->v", gamma, np.linalg.inv(spread), gamma) / len(weights)
            maps = {"F": np.divide(explained, variance, out=np.zeros(variance.size), where=variance > 0)}
        for stem, values in maps.items():
            nib.MGHImage(values.astype(np.float32)[:, None, None], np.eye(4)).to_filename(folder / name / f"{stem}.mgh")
    return folder
