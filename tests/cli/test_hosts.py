"""The command takes what SPM and FSLeyes hand over, and writes what they can show."""

import shutil
import subprocess
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from scipy import stats

import postspm
from tests.helpers import found, read_tsv, summary, voxels


@pytest.fixture
def spm(examples):
    return examples / "spm_group"


@pytest.fixture
def left(spm):
    t = nib.load(spm / "spmT_0001.nii")
    x = nib.affines.apply_affine(t.affine, np.moveaxis(np.indices(t.shape), 0, -1))[..., 0]
    nib.Nifti1Image((x < 0).astype(np.uint8), t.affine).to_filename("left from within.nii")
    return Path("left from within.nii")


def test_python_m():
    printed = subprocess.check_output([sys.executable, "-m", "postspm", "--version"], text=True)
    assert printed == f"postspm {postspm.__version__}\n"


def test_uncompressed_maps_describe_themselves(cli, spm):
    assert cli("analyze", spm, "--uncompressed", "--no-report", "-o", "first").status == 0
    assert cli("analyze", "--config", "first/analysis.toml", "-o", "out").status == 0
    assert not list(Path("out").glob("*.gz"))
    images = {path.name.split("-")[-1].split("_")[0]: nib.load(path) for path in Path("out").glob("*.nii")}
    for image in images.values():
        header, values = image.header, image.get_fdata()
        assert header["descrip"].item().startswith(b"postspm: ") and header.get_intent()[0] != "none"
        assert header["cal_min"] <= np.nanmin(values) < np.nanmax(values) <= header["cal_max"]
    assert images["tThresholded"].header.get_intent()[:2] == ("t test", (23,))
    assert images["gLow"].header["descrip"] == b"postspm: Hedges' g, lower limit"
    assert [images[name].header.get_intent()[0] for name in ("g", "limbo")] == ["estimate", "label"]
    assert postspm.effect_size(spm).g.header["descrip"] == images["g"].header["descrip"]
    for path in Path("out").glob("*_dseg.tsv"):
        rows = [line.split(maxsplit=4) for line in path.with_suffix(".lut").read_text().splitlines()]
        colours = ["#" + "".join(f"{round(float(part) * 255):02X}" for part in row[1:4]) for row in rows]
        assert [[int(row[0]) for row in rows], colours] == read_tsv(path)[["index", "color"]].T.to_numpy().tolist()


def test_spms_volume_numbers_and_extent_of_zero(refused, spm, left):
    plain = postspm.effect_size(spm, mask=left, threshold="p:0.001")
    handed = postspm.effect_size(f"{spm}/spmT_0001.nii,1", mask=f"{left},1", threshold="p:0.001", min_size=0)
    assert found(handed) == found(plain)
    assert "one volume of a 4D file" in refused("analyze", f"{spm}/spmT_0001.nii,2")


@pytest.mark.parametrize(
    "command",
    ["analyze", "amplitude", "limbo", "lateralization", "equivalence --bound 0.5", "analyze --direction both"],
)
def test_an_infinite_height_leaves_nothing_significant(cli, spm, command):
    assert cli(*command.split(), spm, "--threshold", "t:Inf from p<0.05 (FDR)", "--no-report", "-o", "out").status == 0
    assert "FDR q < .05 (which no height met)" in Path("out/methods.txt").read_text()
    assert not any(voxels(path).any() for path in Path("out").glob("*clusters_dseg.nii.gz"))


def test_a_height_keeps_its_description_and_its_mask_changes_no_correction(cli, spm, left):
    whole = postspm.effect_size(spm, threshold="fwe:0.05")
    height = found(whole)["threshold"]["t"]
    rule = f"t:{height} from p<0.05 (FWE) within {left}"
    assert cli("undecidability", spm, "--threshold", rule, "--no-report", "-o", "first").status == 0
    assert cli("undecidability", "--config", "first/analysis.toml", "-o", "out").status == 0
    t, inside, analysed = voxels(spm / "spmT_0001.nii"), voxels(left) > 0, voxels(spm / "mask.nii") > 0
    counts = summary("out")["contrasts"][0]["undecidability"]["voxels"]
    assert (counts["significant"], counts["untested"]) == (sum(inside & (t > height)), sum(analysed & ~inside))
    words = f"voxelwise FWE p < .05 (t > 5.983), then masked to {sum(analysed & inside):,} of the 23,672 voxels"
    assert words in Path("out/methods.txt").read_text()
    table = read_tsv(next(Path("out").glob("*_clusters.tsv")))
    assert table["peak_p_fwe"][0] == pytest.approx(whole.tables["clusters"]["peak_p_fwe"][0], rel=1e-5)


def test_a_height_that_is_a_voxels_own_value_is_repeated_exactly(spm):
    for rank, height in enumerate(np.sort(voxels(spm / "spmT_0001.nii"))[:-7:-1]):
        stored = postspm.effect_size(spm, threshold=f"t:{height}").settings["threshold"]
        assert found(postspm.effect_size(spm, threshold=stored))["threshold"]["significant_voxels"] == rank


def test_a_description_that_would_be_false_is_refused(refused, spm, left):
    assert f"has p = {stats.t.sf(3.1, 23):.2g} in this map" in refused(
        "analyze", spm, "--threshold", "t:3.1 from p:0.001"
    )
    assert "within FILE" in refused("analyze", spm, "--threshold", "t:6 from fwe:0.05", "--mask", left)
    assert "a voxelwise level" in refused("analyze", spm, "--threshold", "t:6 from cluster:0.001,0.05")


@pytest.mark.parametrize(
    "name", ["thresh_zstat2", "cluster_mask_zstat2", "stats/cope2", "stats/varcope2", "stats/zstat2"]
)
def test_a_feat_overlay_leads_to_its_contrast(data, name):
    feat = data / "fsl/flame1-onesample.gfeat/cope1.feat"
    assert found(postspm.effect_size(feat / f"{name}.nii.gz")) == found(postspm.effect_size(feat, contrast=2))


def test_feats_data_lead_to_every_contrast_and_a_described_cope_stays_a_bare_map(data):
    feat = data / "fsl/flame1-onesample.gfeat/cope1.feat"
    assert [contrast.number for contrast in postspm.load(feat / "filtered_func_data.nii.gz")] == ["1", "2"]
    bare = postspm.load(feat / "stats/cope1.nii.gz", variance=feat / "stats/varcope1.nii.gz", n=30)
    assert (bare.only().name, bare.only().df) == ("cope1", 29)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_cluster_numbers_are_those_of_feats_table(data, number):
    feat = data / "fsl/flanker-l1/run-01.feat"
    ours = postspm.effect_size(feat, contrast=number).tables["clusters"]
    theirs = read_tsv(feat / f"cluster_zstat{number}.txt").set_index("Cluster Index")
    assert sorted(ours["feat_cluster"]) == sorted(theirs.index)
    assert theirs["Voxels"][ours["feat_cluster"]].tolist() == ours["size_voxels"].tolist()
    np.testing.assert_allclose(theirs["Z-MAX"][ours["feat_cluster"]], ours["peak_z"], atol=0.0051)


def test_other_clusters_than_feats_get_no_number(data):
    feat = Path(shutil.copytree(data / "fsl/flanker-l1/run-01.feat", "run.feat", copy_function=shutil.copyfile))
    for height in ("z:2.3", "z:4.5"):
        assert postspm.effect_size(feat, contrast=2, threshold=height).tables["clusters"]["feat_cluster"].isna().all()
    (feat / "cluster_mask_zstat2.nii.gz").write_bytes(b"damaged")
    assert "feat_cluster" not in postspm.effect_size(feat, contrast=2).tables["clusters"]
