from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import postspm
from postspm.inference.options import THRESHOLD
from postspm.inference.threshold_rules import parse_threshold
from postspm.inference.thresholds import significance
from postspm.workflows.arguments import parsed
from tests.helpers import codes, first_level, found, read_tsv, spm_folder, subjects, t_image, t_values, voxels


def thresholded(contrast, text, direction):
    rule = parsed({"threshold": THRESHOLD}, {"threshold": text, "direction": direction})[0]["threshold"]
    return significance(contrast, rule, direction)


@pytest.fixture
def t(brain, rng):
    return t_values(subjects(brain, rng))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("rule", "passes"),
    [
        ("t:3", lambda t, p: t > 3),
        ("z:2.3", lambda t, p: stats.norm.isf(p) > 2.3),
        ("p:0.01", lambda t, p: p < 0.01),
        ("FDR:0.05", lambda t, p: stats.false_discovery_control(p) <= 0.05),
        ("auto", lambda t, p: stats.false_discovery_control(p) <= 0.05),
        ("fwe:0.05", lambda t, p: p < 0.05 / p.size),
    ],
)
def test_every_height_in_both_directions(brain, t, rule, passes, sign):
    result = postspm.undecidability(
        t_image(brain, sign * t), n=20, threshold=rule, direction="positive" if sign > 0 else "negative"
    )
    assert ((voxels(result.classes) == 1) == passes(t, stats.t.sf(t, 19))).all()
    assert ("fwe_bonferroni" in codes(result)) == rule.startswith("fwe")
    assert np.sign(found(result)["threshold"]["t"]) == np.sign(result.reference_g) == sign


def test_map_and_min_size(tmp_path, brain, t):
    image, path = t_image(brain, t), brain.write(tmp_path / "thresholded.nii", np.where(abs(t) > 2, t, np.nan))
    everything = postspm.effect_size(image, n=20, threshold=f"map:{path}").tables["clusters"]["size_voxels"]
    assert everything.sum() == (t > 2).sum()
    large = postspm.effect_size(image, n=20, threshold="t:2", min_size=2).tables["clusters"]["size_voxels"]
    assert large.tolist() == everything[everything >= 2].tolist()
    with pytest.raises(postspm.PostspmError, match="not thresholded"):
        postspm.effect_size(image, n=20, threshold=f"map:{brain.write(path, t)}")


def test_cluster_level_inference_keeps_spms_clusters(data):
    sizes = postspm.effect_size(data / "spm/gen-onesample", threshold="cluster:0.001,0.05").tables["clusters"][
        "size_voxels"
    ]
    assert sizes.tolist() == [1353, 560, 221, 73]


def test_cluster_level_inference_needs_smoothness(brain, t):
    with pytest.raises(postspm.PostspmError, match="needs the smoothness"):
        postspm.effect_size(t_image(brain, t), n=20, threshold="cluster:0.001,0.05")


def test_a_mask_shrinks_the_search_volume(tmp_path, brain, rng):
    folder, mask = spm_folder(tmp_path / "spm", brain, rng), brain.mm[:, 0] < -10
    result = postspm.effect_size(folder, mask=brain.write(tmp_path / "mask.nii", mask))
    assert (np.isfinite(voxels(result.g)) == mask).all()
    assert found(result)["threshold"]["t"] == pytest.approx(
        stats.t.isf(0.05 / mask.sum(), 19)
    )  # Bonferroni wins unsmoothed


def test_the_table_matches_the_label_map(brain, t):
    folder = postspm.effect_size(t_image(brain, t), n=20, threshold="t:2").save(Path("out"), report=False)
    labels, g = (voxels(folder / f"contrast-map_{name}.nii.gz") for name in ("desc-clusters_dseg", "stat-g_statmap"))
    table = read_tsv(folder / "contrast-map_clusters.tsv")
    assert table["cluster"].tolist() == np.unique(labels)[1:].tolist()
    for row in table.itertuples():
        peak = np.argmax(np.where(labels == row.cluster, t, -np.inf))
        assert (row.size_voxels, row.size_mm3) == ((labels == row.cluster).sum(), 64 * (labels == row.cluster).sum())
        assert [row.peak_x_mm, row.peak_y_mm, row.peak_z_mm] == brain.mm[peak].tolist()
        assert (row.peak_t, row.peak_p, row.peak_g) == pytest.approx((t[peak], stats.t.sf(t[peak], 19), g[peak]))


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("FWE 0.05", "fwe:0.05"),
        ("p<0.05 (FWE)", "fwe:0.05"),
        ("pFWE < .05", "fwe:0.05"),
        ("p_FWE-corr ≤ 0.05", "fwe:0.05"),
        ("voxel-level family-wise error corrected p < 5%", "fwe:0.05"),
        ("p < .001", "p:0.001"),
        ("P<0.001, uncorrected", "p:0.001"),
        ("p:0,001", "p:0.001"),
        ("p = 1e–3 (unc.)", "p:0.001"),
        ("q < 0.05", "fdr:0.05"),
        ("p < 0,05 FDR-corrected", "fdr:0.05"),
        ("z>3.1", "z:3.1"),
        ("Z ≥ 3,1", "z:3.1"),
        ("T=5", "t:5"),
        ("t(19) > 3.58", "t:3.58"),
        ("Z > 3.1, cluster-corrected p < 0.05", "cluster:z:3.1,0.05"),
        ("p < .001 uncorrected, cluster-level FWE p < .05", "cluster:0.001,0.05"),
        ("cluster-level FWE p < 0.05 at p < 0.001", "cluster:0.001,0.05"),
        ("p < 0.05 FWE cluster-corrected, cluster-forming threshold p < 0.001", "cluster:0.001,0.05"),
        ("cluster:0,001;0,05", "cluster:0.001,0.05"),
    ],
)
def test_thresholds_as_a_paper_writes_them(text, rule):
    assert str(parse_threshold(text)) == rule
    assert parse_threshold(rule) == parse_threshold(text)


def test_a_negative_height_with_a_dash():
    assert str(parse_threshold("t < –3.5", -1)) == "t:3.5"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.05", "name one of"),
        ("p<0.05 corrected", "which correction"),
        ("p > 0.05", "weakest"),
        ("t < 3", "weakest"),
        ("t:3,100", "thousands"),
        ("p<0.001, k>10", "--min-size"),
        ("p < .01 two-tailed", "--direction both"),
        ("cluster FWE 0.05", "a height and then a level"),
        ("p<.001, p<.05 FWE", "a height and then a level"),
        ("FWE FDR 0.05", "name one of"),
    ],
)
def test_an_ambiguous_threshold_names_its_cause(text, cause):
    with pytest.raises(postspm.PostspmError, match=cause):
        parse_threshold(text)


def corrected_p(t):
    """As 5,000 permutations would give it."""
    return np.ceil(5000 * np.minimum(1, 30 * stats.t.sf(t, 19))) / 5000


@pytest.mark.parametrize("name", ["result.nii", "x_fwep.nii"])
@pytest.mark.parametrize("p_of", [corrected_p, lambda t: stats.t.sf(t, 19)])
@pytest.mark.parametrize(
    "stored",
    [lambda p: p, lambda p: 1 - p, lambda p: -np.log10(p), lambda p: p * (p <= 0.05), lambda p: (1 - p) * (p <= 0.05)],
)
def test_each_kind_of_p_map_is_told_by_its_values(tmp_path, brain, t, name, p_of, stored):
    contrast, path = postspm.load(t_image(brain, t), n=20)[1], brain.write(tmp_path / name, stored(p_of(t)))
    assert thresholded(contrast, f"map:{path}", "positive").selected.sum() == (p_of(t) <= 0.05).sum() > 0


@pytest.mark.parametrize("kept", [lambda t, b: t, lambda t, b: b, lambda t, b: t / 20, lambda t, b: 1 + (t > 4)])
def test_thresholded_maps_of_any_quantity(tmp_path, brain, t, rng, kept):
    path = brain.write(tmp_path / "result.nii", kept(t, t * rng.uniform(0.1, 0.2, t.size)) * (t > 2))
    assert (
        thresholded(postspm.load(t_image(brain, t), n=20)[1], f"map:{path}", "positive").selected.sum() == (t > 2).sum()
    )


def test_a_map_that_could_be_two_things_is_asked_about(tmp_path, brain, t):
    stored = np.select([t > 5, t > 2], [2.2, 0.4])
    contrast, path = postspm.load(t_image(brain, t), n=20)[1], brain.write(tmp_path / "clusters.nii", stored)
    with pytest.raises(postspm.PostspmError, match="Say which"):
        thresholded(contrast, f"map:{path}", "positive")
    counts = [thresholded(contrast, f"map:{path},{kind}", "positive").selected.sum() for kind in ("logp", "nonzero")]
    assert counts == [(t > 5).sum(), (t > 2).sum()]
    assert not thresholded(contrast, f"map:{path},logp,0.001", "positive").selected.any()


@pytest.mark.parametrize("mask_is_saved", [True, False])
def test_voxels_outside_a_thresholds_mask_are_excluded(tmp_path, brain, rng, mask_is_saved):
    folder, upper = first_level(tmp_path / "run.feat", brain, rng), brain.mm[:, 2] > 0
    plain = thresholded(postspm.load(folder)[1], "auto", "positive")
    assert plain.excluded.tolist() == [False] * upper.size
    passing = plain.contrast.voxels.to_volume(plain.selected).ravel()
    brain.write(folder / "thresh_zstat1.nii.gz", passing & upper)
    with (folder / "design.fsf").open("a") as setup:
        setup.write('set fmri(threshmask) "/study/upper_half"\n')
    if mask_is_saved:
        brain.write(tmp_path / "upper_half.nii.gz", upper)
    masked = thresholded(postspm.load(folder)[1], "auto", "positive")
    excluded = masked.contrast.voxels.to_volume(masked.excluded).ravel()
    assert (excluded == (~upper if mask_is_saved else passing & ~upper)).all()
    assert excluded.any()
    for result in (postspm.undecidability(masked.contrast), postspm.limbo(masked.contrast)):
        assert result.voxels["untested"] == result.adjusted_voxels["untested"] == excluded.sum()
    assert ("stored_mask_unknown" in {note.code for note in masked.notes}) != mask_is_saved
    assert not thresholded(masked.contrast, "z:3", "positive").excluded.any()


def test_a_packs_mask_shows_in_its_excursion_set(data):
    contrast = postspm.load(data / "traps/nidm/masked.nidm.zip")[1]
    own, unmasked = (thresholded(contrast, rule, "positive") for rule in ("auto", "p:0.001"))
    assert (own.selected.sum(), own.excluded.sum()) == (557, unmasked.selected.sum() - 557)
