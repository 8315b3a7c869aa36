"""Decide whether a map is in MNI space. Headers rarely prove it: SPM writes code 2 for native data too."""

from typing import Literal

import numpy as np

from postspm.spatial.grid import Grid, Voxels
from postspm.spatial.layout import Layout

Space = Literal["mni", "native"]

_SCANNER, _TALAIRACH, _MNI = 1, 3, 4
_MNI_LOW, _MNI_HIGH = np.array([-100, -136, -80]), np.array([100, 100, 118])
# The left, back, lower corner of the boxes that SPM, FSL, AFNI and fMRIPrep normalise into.
_TEMPLATE_CORNERS = np.array([[-78, -112, -50], [-78, -112, -70], [-90, -126, -72], [-96, -132, -78], [-98, -134, -72]])


def guess_space(voxels: Voxels, *, across_subjects: bool) -> Space:
    grid = voxels.grid
    if isinstance(grid, Layout):  # subjects can be combined only on a common mesh
        return "mni" if grid.is_standard or across_subjects else "native"
    code = grid.sform_code or grid.qform_code
    if code in (_TALAIRACH, _MNI) or _is_template_box(grid):
        return "mni"
    if not across_subjects or code == _SCANNER or (code == 0 and grid.sides_known):
        return "native"
    mm = voxels.mm(slice(None, None, 1 + len(voxels) // 2000))
    return "mni" if ((mm >= _MNI_LOW) & (mm <= _MNI_HIGH)).all(axis=1).mean() > 0.95 else "native"


def _is_template_box(grid: Grid) -> bool:
    linear = grid.affine[:3, :3]
    if np.count_nonzero(np.abs(linear) > 1e-4) != 3:
        return False
    ends = grid.to_mm(np.array([0, grid.size - 1]))
    centred = abs(ends[:, 0].sum()) <= 1.5 * grid.spacing.max()
    return bool(centred and (np.abs(_TEMPLATE_CORNERS - ends.min(axis=0)) <= grid.spacing.max()).all(axis=1).any())
