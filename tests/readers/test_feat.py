import shutil

import nibabel as nib
import numpy as np
import pytest

import postspm
from example_results.layouts import write_feat, write_gfeat
from tests.helpers import codes, first_level, found, subjects, voxels


@pytest.mark.parametrize(
    ("folder", "df"),
    [
        ("ols-onesample.gfeat", 29),
        ("flame1-onesample.gfeat", 29),
        ("ols-twogroup.gfeat", 28),
        ("flame1-twogroup.gfeat", 11),
        ("flanker-l1", 143),
        ("fslpy-l1", 41),
        ("fslpy-fe", 122),
        ("nidm-textonly/fsl_group_btw", 4),
    ],
)
def test_true_df(data, folder, df):
    assert found(postspm.info(data / "fsl" / folder))["df"] == df


@pytest.mark.parametrize(("folder", "df"), [("flame1-twogroup.gfeat", 11), ("fslpy-fe", 122)])
def test_df_without_tdof_still_ignores_stats_dof(data, tmp_path, folder, df):
    copy = shutil.copytree(data / "fsl" / folder, tmp_path / "copy", ignore=shutil.ignore_patterns("tdof_t*"))
    assert found(postspm.info(copy))["df"] == df


def test_flame12_df_varies_by_voxel(data):
    result = postspm.effect_size(data / "fsl/flame12-onesample.gfeat", contrast=1)
    stats = data / "fsl/flame12-onesample.gfeat/cope1.feat/stats"
    t, df = voxels(stats / "tstat1.nii.gz"), voxels(stats / "tdof_t1.nii.gz")
    assert voxels(result.g) == pytest.approx(t / np.sqrt(30) * (1 - 3 / (4 * df - 1)), rel=1e-4)
    assert found(result)["df_range"] == pytest.approx([26.2, 316.6], abs=0.1)
    assert "approximate_scale" in codes(result)


def test_flame_is_standardised_by_its_own_variances(data, tmp_path):
    folder = shutil.copytree(data / "fsl/flame1-onesample.gfeat", tmp_path / "copy", copy_function=shutil.copyfile)

    def g():
        return postspm.effect_size(folder, contrast=1).g.get_fdata()[8, 40, 2]

    assert g() == pytest.approx(1.0830, abs=5e-5)
    contrast = postspm.load(folder)[1]
    assert contrast.voxels.to_volume(contrast.scale)[8, 40, 2] == pytest.approx(0.178719, abs=5e-7)
    (folder / "cope1.feat/var_filtered_func_data.nii.gz").write_bytes(b"no image")
    assert g() == pytest.approx(1.1064, abs=5e-5)  # the design's k


def test_film_is_standardised_by_its_own_noise(data):
    folder = data / "fsl/flanker-l1/run-01.feat"
    g = voxels(postspm.effect_size(folder / "stats/tstat2.nii.gz").g)
    inside = np.isfinite(g)
    d = voxels(folder / "stats/cope2.nii.gz")[inside] / np.sqrt(voxels(folder / "stats/sigmasquareds.nii.gz")[inside])
    assert inside.sum() == 47_430
    assert g[inside] == pytest.approx(d * (1 - 3 / (4 * 143 - 1)), rel=1e-5)
    assert [contrast["threshold"]["clusters"] for contrast in postspm.analyze(folder).summary()["contrasts"]] == [
        16,
        27,
        1,
    ]


def test_fixed_effects_have_no_g_but_raw_effects(data):
    analysis = postspm.load(data / "fsl/fslpy-fe")
    assert [(contrast.number, contrast.name) for contrast in analysis] == [
        ("1.1", "visual: group mean"),
        ("2.1", "auditory: group mean"),
    ]
    with pytest.raises(postspm.PostspmError, match="fixed-effects"):
        postspm.effect_size(analysis["visual"])
    result = found(postspm.analyze(analysis["1.1"]))
    assert result["scale"] is None
    assert result["limbo"]["covariance"] == "none"
    assert [item["test"] for item in result["left_out"]] == ["effect_size", "undecidability", "lateralization"]


def test_copes_sort_by_number_and_folders_may_be_renamed(tmp_path, brain, rng):
    folder = write_gfeat(tmp_path / "results", brain, subjects(brain, rng), np.ones((20, 1)), {"mean": [1]})
    for number in (10, 2):
        shutil.copytree(folder / "cope1.feat", folder / f"cope{number}.feat")
    assert [contrast.number for contrast in postspm.load(folder)] == ["1.1", "2.1", "10.1"]
    assert len(postspm.load(folder, contrast=1)) == 3


def test_the_stored_threshold_keeps_its_mask(tmp_path, brain, rng):
    folder = first_level(tmp_path, brain, rng)
    survivors = (voxels(folder / "stats/zstat1.nii.gz") > 3.1) & (brain.mm[:, 2] > 0)
    brain.write(folder / "thresh_zstat1.nii.gz", survivors)
    with (folder / "design.fsf").open("a") as setup:
        setup.write('set fmri(threshmask) "/study/upper_half"\n')
    assert postspm.undecidability(folder, contrast=1).voxels["significant"] == survivors.sum() > 0


def test_text_files_from_windows(tmp_path, brain, rng):
    folder = write_feat(tmp_path, brain, subjects(brain, rng), np.ones((20, 1)), {"größer": [1]})
    clean = postspm.analyze(folder).summary()
    for name, encoding in (
        ("design.con", "cp1252"),
        ("design.fsf", "utf-16"),
        ("design.mat", "utf-8-sig"),
        ("stats/smoothness", "utf-16-le"),
    ):
        (folder / name).write_bytes((folder / name).read_text().replace("\n", "\r\n").encode(encoding))
    assert postspm.analyze(folder).summary() == clean


def test_outputs_keep_the_grid_and_codes(data):
    original = nib.load(data / "fsl/flanker-l1/run-01.feat/stats/tstat1.nii.gz")
    g = postspm.effect_size(data / "fsl/flanker-l1", contrast=1).g
    assert g.affine == pytest.approx(original.affine)
    assert (g.header["sform_code"], g.header["qform_code"], g.get_data_dtype()) == (1, 1, np.float32)


def test_one_bad_contrast_or_cope_does_not_stop_the_others(tmp_path, brain, rng):
    folder = write_gfeat(tmp_path, brain, subjects(brain, rng), np.ones((20, 1)), {"mean": [1], "blank": [1]})
    contrasts = folder / "cope1.feat/design.con"
    contrasts.write_text(contrasts.read_text().removesuffix("1.000000e+00\t\n") + "0\n")
    (folder / "cope2.feat").mkdir()
    result = postspm.analyze(folder).summary()
    assert [[item["number"] for item in result[key]] for key in ("contrasts", "unavailable")] == [
        ["1.1"],
        ["1.2", "2.1"],
    ]
