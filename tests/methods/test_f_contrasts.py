import gzip
import zipfile
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from scipy import stats

import postspm
from example_results.layouts import vest, write_feat
from example_results.make import blob
from tests.helpers import LEFT, found, read_tsv, summary, voxels

GROUPS = np.repeat(np.eye(3), 10, axis=0)


@pytest.fixture
def three_groups(brain, rng):
    data = brain.noise(rng, 30) + 4 * GROUPS[:, :1] * blob(brain.mm, LEFT, 9)
    return data, stats.f_oneway(*np.split(data, 3)).statistic


def test_face_rfx_has_its_reference_limits_and_agrees_with_t_squared(cli, data):
    assert cli("analyze", data / "spm/face-rfx", "--no-report", "-o", "out").status == 0
    (f,), (t, _) = summary("out")["f_contrasts"], summary("out")["contrasts"]
    peak = f["effect_size"]["peak"]
    assert peak["F"] == pytest.approx(547.5162, abs=1e-3)
    assert [12 * peak[f"cohens_f_{end}"] ** 2 for end in ("low", "high")] == pytest.approx([222.3776, 988.9356], 1e-6)
    assert peak["eta2_low"] == pytest.approx(222.3776 / 234.3776)
    assert {"test": "undecidability", "reason": "an F contrast has no direction, so they do not apply."} in f[
        "left_out"
    ]

    # Far from zero, only one tail of t counts, so λ's limits are the squares of δ's.
    eta2, g = (voxels(next(Path("out").glob(f"*stat-{name}Low_statmap*"))) for name in ("eta2", "g"))
    strong = g > 1
    assert strong.sum() > 1000
    assert eta2[strong] == pytest.approx(g[strong] ** 2 / (g[strong] ** 2 + 1), abs=1e-5)
    both = postspm.effect_size(data / "spm/face-rfx", contrast=2, direction="both")
    assert f["threshold"]["F"] == pytest.approx(found(both.positive)["threshold"]["t"] ** 2)
    assert t["threshold"]["t"] ** 2 < f["threshold"]["F"]


@pytest.mark.parametrize("pack", ["two_contrasts", "fsl_course_ptt_ac_left"])
def test_fsls_first_exporter_does_not_determine_an_f_tests_df(data, pack):
    """It states 1 for every F test, and ships the first t contrast's z map in place of the F test's."""
    found = postspm.for_each(postspm.effect_size, data / f"maps/nidm/{pack}.nidm.zip").summary()
    assert not found["f_contrasts"]
    assert "can misstate that df" in found["unavailable"][0]["reason"]


def test_a_packs_numerator_df_comes_from_its_z_map(data, tmp_path):
    with zipfile.ZipFile(data / "maps/nidm/two_contrasts.nidm.zip") as archive:
        files = {Path(name).name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}
    f = nib.Nifti1Image.from_bytes(gzip.decompress(files["FStatistic_F001.nii.gz"]))
    z = np.nan_to_num(stats.norm.isf(stats.f.sf(f.get_fdata(), 2, 102)), neginf=0)
    files["ZStatistic_F001.nii.gz"] = gzip.compress(nib.Nifti1Image(z, f.affine, f.header).to_bytes())
    with zipfile.ZipFile(tmp_path / "mended.nidm.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    (test,) = postspm.analyze(tmp_path / "mended.nidm.zip", threshold="p:0.001").summary()["f_contrasts"]
    assert (test["df1"], test["df2"], test["level"]) == (2, 102, "first")
    assert test["threshold"]["significant_voxels"] == (f.get_fdata() > stats.f.isf(0.001, 2, 102)).sum()


def test_a_bare_f_map_needs_both_df_and_n(cli, refused, brain, three_groups, tmp_path):
    f = three_groups[1]
    path = brain.write(tmp_path / "fstat1.nii.gz", f)
    assert "--df 2,27 --n 30" in refused("analyze", path, "--n", "30")
    assert "contradict" in refused("analyze", path, "--df", "2,27", "--n", "15")
    assert "direction" in refused("undecidability", path, "--df", "2,27", "--n", "30")
    outcome = cli("analyze", path, "--df", "2,27", "--n", "30", "--threshold", "p < .001", "-o", "out")
    assert "do not apply" in outcome.out
    assert summary("out")["report_problems"] == []
    noncentrality = np.maximum(2 * f * 25 / 27 - 2, 0)
    assert voxels(next(Path("out").glob("*stat-eta2_*"))) == pytest.approx(
        noncentrality / (noncentrality + 30), abs=1e-6
    )
    assert read_tsv(next(Path("out").glob("*_clusters.tsv"))).size_voxels.sum() == (stats.f.sf(f, 2, 27) < 0.001).sum()


def test_a_feat_folders_f_test_is_read_with_its_design(cli, brain, three_groups, tmp_path):
    data, f = three_groups
    feat = write_feat(tmp_path / "x.feat", brain, data, GROUPS, {"a-b": [1, -1, 0], "b-c": [0, 1, -1]})
    (feat / "design.fts").write_text(vest(np.ones((1, 2)), "NumContrasts"))
    brain.write(feat / "stats/fstat1.nii.gz", f)
    brain.write(feat / "stats/zfstat1.nii.gz", stats.norm.isf(stats.f.sf(f, 2, 27)))
    assert postspm.effect_size(feat / "stats/zfstat1.nii.gz").summary()["f_contrasts"][0]["number"] == "F1"
    assert cli("effect-size", feat, "--no-report", "-o", "out").status == 0
    peak = summary("out")["f_contrasts"][0]["peak"]
    assert peak["F"] == pytest.approx(f.max())
    assert stats.ncf.cdf(f.max(), 2, 27, 30 * peak["cohens_f_low"] ** 2) == pytest.approx(0.95, abs=1e-5)
