"""Buckets labelled as 3dttest++ and 3dMEMA label them, from subjects whose g is known."""

import nibabel as nib
import numpy as np
import pytest
from scipy import stats

import postspm
from example_results.layouts import to_z
from tests.helpers import codes, subjects, t_values, voxels


def bucket(path, brain, bricks, history=""):
    """``bricks`` maps each label to its values and its AFNI symbol."""
    image = nib.load(brain.write(path.with_name("plain.nii"), np.array([values for values, _ in bricks.values()])))
    symbols = ";".join(symbol for _, symbol in bricks.values())
    attributes = {"BRICK_LABS": "~".join(bricks), "BRICK_STATSYM": symbols, "HISTORY_NOTE": history}
    xml = "".join(f'<AFNI_atr atr_name="{name}" >"{value}"</AFNI_atr>' for name, value in attributes.items())
    image.header.extensions.append(nib.nifti1.Nifti1Extension(4, xml.encode()))
    image.to_filename(path)
    return path


def ttest(a, b, *, to_zscores, paired=False, means=True, labels=("pat", "con")):
    difference = (t_values(a - b), len(a) - 1) if paired else (stats.ttest_ind(a, b).statistic, len(a) + len(b) - 2)
    tests = {
        "-".join(labels): (a.mean(axis=0) - b.mean(axis=0), *difference),
        labels[0]: (a.mean(axis=0), t_values(a), len(a) - 1),
        labels[1]: (b.mean(axis=0), t_values(b), len(b) - 1),
    }
    bricks = {}
    for name, (mean, t, df) in tests.items():
        bricks |= {f"{name}_mean": (mean, "none")} if means else {}
        bricks |= {f"{name}_Zscr": (to_z(t, df), "Zscore()")} if to_zscores else {f"{name}_Tstat": (t, f"Ttest({df})")}
    return bricks


def models(path, **options):
    return [(contrast.df, pytest.approx(contrast.scale)) for contrast in postspm.load(path, **options)]


TWO_GROUPS = [(28, np.sqrt(1 / 10 + 1 / 20)), (9, 10**-0.5), (19, 20**-0.5)]


@pytest.mark.parametrize("labels", [("pat", "con"), ("old-pat", "old-pat_2")])
@pytest.mark.parametrize(
    ("to_zscores", "n"), [(False, None), (False, 30), (False, "20,10"), (True, "10,20"), (True, "20,10"), (True, 30)]
)
def test_two_groups_get_their_own_sizes(tmp_path, brain, rng, to_zscores, n, labels):
    a, b = subjects(brain, rng, 10), subjects(brain, rng, 20)
    path = bucket(tmp_path / "b.nii", brain, ttest(a, b, to_zscores=to_zscores, labels=labels))
    assert models(path, n=n) == TWO_GROUPS
    d = a.mean(axis=0) / a.std(axis=0, ddof=1)
    assert voxels(postspm.effect_size(path, n=n, contrast=2).g) == pytest.approx(d * (1 - 3 / 35), rel=1e-3)


@pytest.mark.parametrize("to_zscores", [False, True])
def test_wrong_sizes_are_refused(tmp_path, brain, rng, to_zscores):
    bricks = ttest(subjects(brain, rng, 10), subjects(brain, rng, 20), to_zscores=to_zscores)
    with pytest.raises(postspm.PostspmError, match=r"contradicts|do not reproduce"):
        postspm.effect_size(bucket(tmp_path / "b.nii", brain, bricks), n="15,15", contrast=2)


@pytest.mark.parametrize(
    ("to_zscores", "history", "n"),
    [(False, "", None), (False, "", "12,12"), (True, "", 12), (True, "3dttest++ -paired -setA a -setB b", "12,12")],
)
def test_paired_sets(tmp_path, brain, rng, to_zscores, history, n):
    bricks = ttest(subjects(brain, rng, 12), subjects(brain, rng, 12), to_zscores=to_zscores, paired=True)
    assert models(bucket(tmp_path / "b.nii", brain, bricks, history), n=n) == [(11, 12**-0.5)] * 3


def test_a_lone_difference_is_not_one_sample_with_a_covariate(tmp_path, brain, rng):
    path = bucket(tmp_path / "b.nii", brain, {"SetA-SetB_Tstat": (t_values(subjects(brain, rng)), "Ttest(28)")})
    assert models(path, n="10,20") == TWO_GROUPS[:1]
    with pytest.raises(postspm.PostspmError, match="contradicts"):
        postspm.effect_size(path, n=30)


def test_covariates_in_the_labels_lower_the_df(tmp_path, brain, rng):
    names = [f"{one}{slope}_Zscr" for one in ("SetA-SetB", "SetA", "SetB") for slope in ("", "_age")]
    path = bucket(tmp_path / "b.nii", brain, dict.fromkeys(names, (t_values(subjects(brain, rng)), "Zscore()")))
    result = postspm.analyze(path, n=(16, 25)).summary()
    assert [(contrast["df"], contrast["scale"]) for contrast in result["contrasts"]] == [
        pytest.approx(pair) for pair in ((37, np.sqrt(1 / 16 + 1 / 25)), (14, 1 / 4), (23, 1 / 5))
    ]
    assert [item["name"] for item in result["unavailable"]] == ["SetA-SetB_age", "SetA_age", "SetB_age"]


def test_memas_z_is_an_estimate_over_its_error(tmp_path, brain, rng):
    data = subjects(brain, rng)
    bricks = {"all:b": (data.mean(axis=0), "none"), "all:Z": (t_values(data), "Zscore()")}
    result = postspm.effect_size(bucket(tmp_path / "b.nii", brain, bricks), n=20)
    assert voxels(result.g) == pytest.approx(t_values(data) / np.sqrt(20) * (1 - 3 / 75), rel=1e-3)
    assert "approximate_scale" in codes(result)


@pytest.mark.parametrize(
    ("labels", "history"),
    [(["pos-neg", "pos-neg Z"], ""), (["a t", "b t"], ""), (["a_mean", "a_Tstat"], "3dMVM -prefix x")],
)
def test_other_programs_get_no_guess(tmp_path, brain, rng, labels, history):
    t = t_values(subjects(brain, rng))
    bricks = {label: (t, "Ttest(19)" if label[-1] in "tZ" else "none") for label in labels}
    with pytest.raises(postspm.PostspmError, match="--design and --weights"):
        postspm.analyze(path := bucket(tmp_path / "b.nii", brain, bricks, history), n=20)
    (design := tmp_path / "X.txt").write_text("1\n" * 20)
    assert "estimator_unknown" in codes(postspm.effect_size(path, design=design, contrast=1))
