"""A paragraph claims no more than was done."""

import re

import numpy as np
import pytest

import postspm
from tests.helpers import codes, spm_folder, voxels


def paragraphs(result):
    folder = result.save(report=False)
    return [(folder / name).read_text() for name in ("methods.txt", "results.txt")]


@pytest.fixture
def study(tmp_path, brain, rng):
    return spm_folder(tmp_path / "study", brain, rng, {"words": [1]})


@pytest.mark.parametrize("side", [-1, 1])
def test_a_hosts_mask_is_in_the_results(study, brain, tmp_path, side):
    mask = brain.write(tmp_path / "half.nii", (side * brain.mm[:, 0] > 8).astype(float))
    results = paragraphs(postspm.effect_size(study, threshold=f"t:6 within {mask}"))[1]
    assert ("within the threshold's mask" in results, "no voxel" in results) == (True, side > 0)


def test_a_hosts_level_is_not_shared_between_directions(study):
    result = postspm.effect_size(study, threshold="t:6 from p<0.05 (FWE)", direction="both")
    methods, results = paragraphs(result)
    assert ("level_not_shared" in codes(result), "twice that" in methods) == (True, True)
    assert re.search(r"p [<=] \.\d+ one-sided", results)


def test_a_saved_result_was_not_corrected_within_the_mask(study, brain, tmp_path):
    mask = brain.write(tmp_path / "half.nii", (brain.mm[:, 0] < 0).astype(float))
    saved = brain.write(tmp_path / "saved.nii", (voxels(study / "spmT_0001.nii").ravel() > 6).astype(float))
    methods = paragraphs(postspm.effect_size(study, threshold=f"map:{saved}", mask=mask))[0]
    assert "thresholded, before masking, at" in methods


def test_a_files_name_does_not_name_the_software(brain, rng, tmp_path):
    assert (
        "FSL"
        not in paragraphs(postspm.effect_size(brain.write(tmp_path / "tstat1.nii", rng.normal(size=1120)), n=20))[0]
    )


@pytest.mark.parametrize(("name", "exact"), [("spm/gen-onesample", True), ("fsl/flame1-onesample.gfeat", False)])
def test_a_regions_interval_is_exact_only_for_least_squares(data, name, exact):
    methods = paragraphs(postspm.regions(data / name, contrast=1, at=(7, 24, 40), radius=12))[0]
    assert ("exact" in methods, "approximate" in methods) == (exact, not exact)


def test_a_strong_peak_keeps_its_interval_at_any_threshold_and_above_the_band(data):
    contrast = postspm.load(data / "spm/face-rfx")[2]
    rows = [postspm.effect_size(contrast, threshold=f"t:{t}").tables["clusters"] for t in (9, 16, 20)]
    tops = [row.loc[row.peak_t.idxmax(), ["peak_g_adjusted", "peak_g_adjusted_low"]].tolist() for row in rows]
    np.testing.assert_allclose(tops, [tops[0]] * 3, atol=1e-6)
    assert (
        tops[0][1]
        >= np.nanmax(postspm.confidence_sets(contrast, bound=1, confidence=0.99).low.get_fdata()) - 1e-4
        > 0.5
    )


def test_info_does_not_offer_an_f_contrast_that_fails(data):
    assert "partial η²" not in str(postspm.info(data / "maps/nidm/two_contrasts.nidm.zip"))
