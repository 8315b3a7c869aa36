import shutil
import weakref

import numpy as np
import pytest
from scipy import stats

import postspm
from example_results.layouts import save_spm_mat, write_feat, write_spm
from example_results.make import blob
from postspm.readers.spm import data as spm_data
from postspm.stats import sandwich
from tests.helpers import LEFT, box, codes, first_level, subjects, t_map, voxels
from validation.error_rates import ar1, task_design


def limbo_t(result):
    return voxels(next(result.save(report=False).glob("*limboT*")))


def comparison(result, brain):
    return int(np.linalg.norm(brain.mm - result.comparison_mm, axis=1).argmin())


def test_the_real_group_in_both_forms(data):
    best = postspm.limbo(data / "spm/gen-onesample", threshold="t:5")
    assert (best.covariance, best.voxels["significant"], best.voxels["in_limbo"]) == ("subjects", 313, 5702)
    assert best.comparison_mm == pytest.approx((51.6, -58.4, 45), abs=0.05)
    assert postspm.limbo(data / "spm/gen-onesample", threshold="t:5", covariance="none").voxels["in_limbo"] == 7934


@pytest.mark.parametrize(
    ("folder", "form"),
    [
        *((f"spm/gen-{name}", "subjects") for name in ("covariate", "paired", "twosample-unequal")),
        ("spm/spm25-first-tapping", "none"),
        ("fsl/flame1-onesample.gfeat", "subjects"),
        ("fsl/ols-onesample.gfeat", "subjects"),
        ("fsl/flame1-twogroup.gfeat", "none"),
        ("fsl/fslpy-l1", "sandwich"),
        ("fsl/flanker-l1", "none"),
    ],
)
def test_auto_takes_the_best_form_and_none_always_works(data, folder, form):
    contrast = postspm.load(data / folder)[1]
    assert postspm.limbo(contrast, threshold="p:0.01").covariance == form
    counts = postspm.limbo(contrast, threshold="p:0.01", covariance="none").voxels
    assert sum(counts.values()) == len(contrast.voxels)


def test_residuals_serve_at_first_level(data):
    folder = data / "fsl/fslpy-l1/1stlevel_realdata.feat"
    result = postspm.limbo(folder, contrast=1, covariance="subjects")
    cope, varcope, z = (voxels(folder / f"stats/{name}1.nii.gz") for name in ("cope", "varcope", "zstat"))
    at = np.argmin(np.where(voxels(result.classes) == 1, z, np.inf))
    residuals = voxels(folder / "stats/res4d.nii.gz").reshape(80, 45)
    covariance = (
        residuals
        @ residuals[at]
        / np.linalg.norm(residuals, axis=1)
        / np.linalg.norm(residuals[at])
        * np.sqrt(varcope * varcope[at])
    )
    others = np.arange(80) != at
    expected = (cope[at] - cope)[others] / np.sqrt((varcope + varcope[at] - 2 * covariance)[others])
    assert limbo_t(result)[others] == pytest.approx(expected, rel=1e-4)


def test_subjects_is_a_refit_with_covariate_groups_and_whitening(tmp_path, brain, rng):
    matrix, variances = (
        np.column_stack([np.repeat(np.eye(2), 10, axis=0), rng.normal(size=20)]),
        np.repeat([1.0, 3.0], 10),
    )
    data = matrix[:, :1] * 4 * blob(brain.mm, LEFT, 9) + brain.noise(rng, 20)
    for number, subject in enumerate(data):
        brain.write(tmp_path / f"moved/first/sub{number}/con_0001.nii", subject)
    stale = [rf"D:\old study\first\sub{number}\con_0001.nii,1" for number in range(20)]
    write_spm(
        folder := tmp_path / "moved/second/model",
        brain,
        data,
        matrix,
        {"a > b": [1, -1, 0]},
        variances=variances,
        inputs=stale,
    )
    result = postspm.limbo(folder, threshold="t:4")
    at, root = comparison(result, brain), variances[:, None] ** -0.5
    others = np.arange(1120) != at
    betas, squares, *_ = np.linalg.lstsq(matrix * root, (data[:, [at]] - data[:, others]) * root)
    weights = np.array([1, -1, 0])
    expected = (
        weights @ betas / np.sqrt(squares / 17 * (weights @ np.linalg.inv(matrix.T @ (matrix * root**2)) @ weights))
    )
    assert result.covariance == "subjects"
    assert limbo_t(result)[others] == pytest.approx(expected, abs=1e-4)


def test_other_peoples_images_are_not_taken_for_the_subjects(tmp_path, examples):
    shutil.copytree(examples / "spm_group", tmp_path / "spm_group")
    shutil.copytree(examples / "subjects", tmp_path / "subjects")
    shutil.copy(tmp_path / "subjects/sub-02_con_0001.nii.gz", tmp_path / "subjects/sub-01_con_0001.nii.gz")
    fallback = postspm.limbo(tmp_path / "spm_group")
    assert (fallback.covariance, "covariance_ignored" in codes(fallback)) == ("none", True)
    with pytest.raises(postspm.PostspmError, match="do not reproduce"):
        postspm.limbo(tmp_path / "spm_group", covariance="subjects")
    assert (
        postspm.limbo(tmp_path / "spm_group", subjects=examples / "subjects/*.nii.gz").voxels
        == postspm.limbo(examples / "spm_group").voxels
    )


def test_a_bare_map_points_to_undecidability(tmp_path, brain, rng):
    with pytest.raises(postspm.PostspmError, match=r"no raw effect.*undecidability"):
        postspm.limbo(t_map(tmp_path / "tstat1.nii", brain, rng), n=20)


def test_median_comparison_fdr_and_the_volume_table(tmp_path, brain, rng):
    data = subjects(brain, rng)
    folder = write_feat(tmp_path, brain, data, np.ones((20, 1)), {"mean": [1]}, keep_data=True)
    t = voxels(folder / "stats/tstat1.nii.gz")
    result = postspm.limbo(folder, threshold="t:4", comparison="median", correct="fdr")
    at = comparison(result, brain)
    assert t[at] == np.percentile(t[t > 4], 50, method="lower")
    p = stats.ttest_rel(data[:, [at]], data[:, t <= 4], alternative="greater").pvalue
    assert result.voxels["less_active"] == (stats.false_discovery_control(p) <= 0.05).sum()
    for row in result.tables["limbo"].itertuples():
        alone = postspm.limbo(folder, threshold=row.threshold, comparison="median", correct="fdr").voxels
        assert (row.significant_voxels, row.in_limbo_cm3) == pytest.approx(
            (alone["significant"], alone["in_limbo"] * 0.064)
        )


@pytest.mark.parametrize("form", ["none", "subjects", "sandwich"])
def test_equally_active_voxels_are_called_less_active_one_time_in_twenty(tmp_path, form):
    """Each of many data sets is needed, since all of one map's tests share its comparison voxel's error."""
    brain, rng, rates = box((5, 5, 4)), np.random.default_rng(3), []
    marked = brain.write(tmp_path / "marked.nii", np.eye(100)[0])
    for _ in range(250):
        if form == "sandwich":
            matrix = task_design(150)[:, :1]
            write_feat(
                tmp_path,
                brain,
                100 + 9 * matrix + ar1(rng, 0.3, 150, 100),
                matrix - matrix.mean(),
                {"a": [1]},
                mode="film",
                keep_data=True,
            )
        else:
            shared = rng.normal(size=(20, 1)) * (form == "subjects")
            write_feat(tmp_path, brain, 3 + shared + brain.noise(rng, 20), np.ones((20, 1)), {"a": [1]}, keep_data=True)
        rates.append(postspm.limbo(tmp_path, covariance=form, threshold=f"map:{marked}").voxels["less_active"] / 99)
    assert np.mean(rates) == pytest.approx(0.05, abs=3 * stats.sem(rates))


def test_the_papers_single_subject_picture(tmp_path):
    brain, matrix = box((32, 32, 2), 3.0, fwhm=2.0), task_design(196)[:, :1]
    a, b = (np.linalg.norm(brain.mm[:, :2] - centre, axis=1) < 10 for centre in ((-24, 0), (24, 0)))
    rng = np.random.default_rng(2014)
    noise = ar1(rng, 0.2, 196, 2048)
    write_feat(
        tmp_path,
        brain,
        100 + matrix * (1.9 * a + 0.9 * b) + noise,
        matrix - matrix.mean(),
        {"a": [1]},
        mode="film",
        keep_data=True,
    )
    classes = voxels(postspm.limbo(tmp_path, covariance="sandwich", threshold="z:4").classes)
    assert (classes[a] == 1).mean() > 0.7
    assert (classes[b] == 2).mean() > 0.7
    assert (classes[~a & ~b] == 3).mean() > 0.7


def test_spm_runs_are_streamed_one_at_a_time(tmp_path, brain, rng, monkeypatch):
    task = np.arange(49) // 5 % 2
    matrix = np.hstack([np.kron(np.eye(2), task[:, None]), np.kron(np.eye(2), np.ones((49, 1)))])
    data = 100 + matrix[:, :2].sum(axis=1)[:, None] * 2 * blob(brain.mm, LEFT, 9) + brain.noise(rng, 98)
    for run in range(2):
        brain.write(tmp_path / f"run{run}.nii", data[49 * run : 49 * (run + 1)] / (run + 2))
    scans = [f"/study/run{run}.nii,{scan + 1}" for run in range(2) for scan in range(49)]
    spm = write_spm(tmp_path / "model", brain, data, matrix, {"task": [0.5, 0.5, 0, 0]}, runs=[49, 49], inputs=scans)
    save_spm_mat(tmp_path / "model", spm | {"xGX": {"gSF": np.repeat([2.0, 3.0], 49)}})
    read, earlier = spm_data._read_frames, []

    def watched(*arguments):
        assert all(run() is None for run in earlier)
        earlier.append(weakref.ref(frames := read(*arguments)))
        return frames

    monkeypatch.setattr(spm_data, "_read_frames", watched)
    result = postspm.limbo(tmp_path / "model")
    assert (result.covariance, len(earlier)) == ("sandwich", 2)
    plain = limbo_t(postspm.limbo(tmp_path / "model", covariance="none"))
    assert np.median(limbo_t(result) / np.where(plain, plain, 1)) == pytest.approx(1, abs=0.25)


def test_the_group_sandwich_from_first_level_folders(tmp_path, brain, rng):
    folders = [
        first_level(tmp_path / f"sub-{number}.feat", brain, rng, percent=0.6, keep_data=True) for number in range(12)
    ]
    copes = np.array([voxels(folder / "stats/cope1.nii.gz") for folder in folders])
    group = write_feat(tmp_path / "group", brain, copes, np.ones((12, 1)), {"mean": [1]}, keep_data=True)
    options = {"threshold": "t:5", "subjects": tmp_path / "sub-*.feat"}
    result = postspm.limbo(group, subject_contrast="task", **options)
    at, matrix = comparison(result, brain), np.column_stack([np.arange(60) // 5 % 2 - 0.5, np.ones(60)])
    others = np.arange(1120) != at
    series = [voxels(folder / "filtered_func_data.nii.gz").reshape(1120, 60).T for folder in folders]
    fits = [sandwich.fit_run(data[:, [at]] - data[:, others], matrix, np.array([1.0, 0])) for data in series]
    estimates, variances = np.array([[fit.effect, np.square(fit.scores).sum(axis=0)] for fit in fits]).transpose(
        1, 0, 2
    )
    expected = sandwich.across_subjects(estimates[:, None], variances[:, None], np.ones((12, 1)), np.ones(1)).t[0]
    assert result.covariance == "sandwich"
    assert limbo_t(result)[others] == pytest.approx(expected, rel=1e-3, abs=1e-3)
    with pytest.raises(postspm.PostspmError, match="do not reproduce"):
        postspm.limbo(group, subject_contrast="rest", **options)
