import nibabel as nib
import numpy as np
import pytest

from example_results.cortex import SIDES, hemisphere, noise, write_glmfit
from example_results.make import blob


@pytest.fixture(scope="session")
def surfaces(data):
    return data / "surfaces"


@pytest.fixture
def cortex_subjects(rng):
    """By side, 20 subjects: d = 2 round a left frontal point, and round an occipital one on both sides."""
    found = {}
    for side in SIDES:
        mesh, cortex = hemisphere(side)
        truth = sum(2 * blob(mesh.points, at, 16) for at in [(-46, 20, 12), (-26, -88, 4), (26, -88, 4)])
        found[side] = (truth + noise(mesh, rng, 20)) * cortex
    return found


@pytest.fixture
def glmdir(tmp_path, cortex_subjects):
    for side, values in cortex_subjects.items():
        write_glmfit(tmp_path / "fit" / f"{side}.x.glmdir", side, values, np.ones((20, 1)), {"mean": [1]})
    return tmp_path / "fit" / "lh.x.glmdir"


@pytest.fixture
def write_gifti():
    def write(path, values, **metadata):
        arrays = [nib.gifti.GiftiDataArray(row.astype(np.float32)) for row in np.atleast_2d(values)]
        nib.GiftiImage(darrays=arrays, meta=nib.gifti.GiftiMetaData(metadata)).to_filename(path)
        return path

    return write
