"""Connectome Workbench opens what postspm writes, and finds the same clusters."""

import shutil
import subprocess
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

import postspm
from tests.helpers import unavailable


@pytest.fixture
def wb():
    if not shutil.which("wb_command"):
        unavailable("Connectome Workbench is not installed")

    def run(*words):
        done = subprocess.run(["wb_command", *map(str, words)], capture_output=True, text=True, check=True)
        assert done.stderr == ""
        return done.stdout

    return run


def written(pattern):
    return next(Path("out").glob(pattern))


def assert_same_partition(first, second):
    assert np.array_equal(first > 0, second > 0)
    assert len(np.unique([first, second], axis=1).T) == len(np.unique(first)) == len(np.unique(second)) > 5


def test_grayordinate_clusters(cli, wb, surfaces):
    path = surfaces / "gen-palm-cifti/results_dat_tstat_c1.dscalar.nii"
    left, right = (surfaces / f"meshes/{side}.midthickness.32k_fs_LR.surf.gii" for side in "LR")
    cli("effect-size", path, "--n", 30, "--threshold", "t:2", "--no-report", "-o", "out")
    wb(
        "-cifti-find-clusters",
        path,
        2,
        0,
        2,
        0,
        "COLUMN",
        "wb.dscalar.nii",
        "-left-surface",
        left,
        "-right-surface",
        right,
    )
    ours, theirs = (nib.load(file).get_fdata()[0] for file in (written("*clusters_dseg.dlabel.nii"), "wb.dscalar.nii"))
    assert_same_partition(ours[:59412], theirs[:59412])
    # Workbench 1.5 splits some voxels that share a face, so its clusters need only lie within ours.
    assert np.array_equal(ours > 0, theirs > 0)
    assert len(np.unique([ours, theirs], axis=1).T) == len(np.unique(theirs))
    axis, by_faces = nib.load("wb.dscalar.nii").header.get_axis(1), np.zeros(ours.size)
    for _, rows, part in list(axis.iter_structures())[2:]:
        volume = np.zeros(axis.volume_shape)
        volume[*part.voxel.T] = theirs[rows] > 0
        labels = ndimage.label(volume)[0][*part.voxel.T]
        by_faces[rows] = np.where(labels, labels + by_faces.max(), 0)
    assert_same_partition(ours[59412:], by_faces[59412:])


def test_vertex_clusters(cli, wb, surfaces):
    cli("effect-size", surfaces / "gen-nilearn", "--threshold", "t:2.5", "--no-report", "-o", "out")
    mesh = surfaces / "meshes/R.midthickness.fsaverage5.surf.gii"
    wb("-metric-math", "t", "t.func.gii", "-var", "t", written("*hemi-R*tThresholded*"), "-fixnan", 0)
    wb("-metric-find-clusters", mesh, "t.func.gii", 1, 0, "wb.func.gii")
    assert_same_partition(
        *(nib.load(file).agg_data() for file in (written("*hemi-R*clusters_dseg*.gii"), "wb.func.gii"))
    )


@pytest.mark.parametrize(
    ("name", "n", "kinds"),
    [
        ("gen-palm-cifti", 30, {"CIFTI - Dense Scalar", "CIFTI - Dense Label"}),
        ("gen-palm-parcels", 30, {"CIFTI - Parcel Scalar", "CIFTI - Parcel Label"}),
        ("gen-spm-fsaverage5", None, {"Metric", "Label"}),
    ],
)
def test_every_file_opens_with_its_classes_names_and_colours(wb, surfaces, name, n, kinds):
    postspm.undecidability(surfaces / name, n=n, threshold="t:3.4").save("out", report=False)
    seen = {
        wb("-file-information", path).split("Type:")[1].splitlines()[0].strip() for path in Path("out").glob("*.?ii")
    }
    assert seen == kinds
    classes = written("*undecidability_dseg*ii")
    words = ("-label-export-table", classes) if classes.suffix == ".gii" else ("-cifti-label-export-table", classes, 1)
    wb(*words, "table.txt")
    assert Path("table.txt").read_text().splitlines()[:2] == ["significant", "1 213 94 0 255"]


def test_freesurfer_gets_mgh_back_and_an_image_in_memory_is_read(glmdir, surfaces):
    result = postspm.effect_size(glmdir)
    result.save("out", report=False)
    mgh, gifti = (nib.load(written(f"*hemi-R_stat-g_statmap.{ending}")) for ending in ("mgh", "func.gii"))
    np.testing.assert_array_equal(mgh.get_fdata().ravel(), gifti.agg_data())
    assert gifti.meta["AnatomicalStructurePrimary"] == "CortexRight"
    image = nib.load(surfaces / "gen-palm-cifti/results_dat_tstat_c1.dscalar.nii")
    g = postspm.effect_size(image, n=30, stat="t").g
    assert g.header.get_axis(1) == image.header.get_axis(1)
    assert np.nanmax(g.get_fdata()) == pytest.approx(1.2934, abs=1e-4)
