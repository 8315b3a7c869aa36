"""Surface results whose right answers are known from SPM, PALM, Workbench or quadrature."""

import json

import nibabel as nib
import numpy as np
import pytest

import postspm
from postspm.files.images import open_image
from tests.helpers import codes, found

SIDES = ("left cortex", "right cortex")


def clusters(source, threshold, **options):
    return postspm.effect_size(source, threshold=threshold, **options).tables["clusters"]


def side(table, name):
    return table[table.peak_structure == name]


def assert_peak(table, vertex, t, g, t_tolerance=1e-4):
    row = table.loc[table.peak_t.abs().idxmax()]
    assert (row.peak_vertex if "peak_vertex" in row else row.peak_parcel) == vertex
    assert row.peak_t == pytest.approx(t, abs=t_tolerance)
    assert [row.peak_g, row.peak_g_low, row.peak_g_high] == pytest.approx(g, abs=t_tolerance)


def both_sides(image):
    return np.concatenate(
        [np.ravel(one.agg_data() if hasattr(one, "darrays") else one.dataobj) for one in image.values()]
    )


@pytest.mark.parametrize("name", ["gen-spm-fsaverage5", "gen-nilearn", "imitated-glmfit/rh.osgm.glmdir"])
def test_the_same_subjects_give_the_same_g_in_three_formats(surfaces, name):
    result = postspm.effect_size(surfaces / name, threshold="t:3.4")
    g, table = both_sides(result.g), result.tables["clusters"]
    data = np.hstack([nib.load(path).agg_data() for path in sorted(surfaces.glob("gen-subjects/*.gii"))])
    analysed = np.isfinite(g)
    assert [half.sum() for half in np.split(analysed, 2)] == [9975, 9936]
    d = data[:, analysed].mean(axis=0) / data[:, analysed].std(axis=0, ddof=1)
    assert g[analysed] == pytest.approx(0.973875 * d, abs=1e-5)
    assert (found(result)["df"], found(result)["scale"]) == pytest.approx((29, 0.182574), abs=1e-6)
    left, right = (side(table, name) for name in SIDES)
    assert_peak(left, 8999, 5.2477, [0.9331, 0.5872, 1.3156])
    assert_peak(right, 7415, 7.3253, [1.3025, 0.9133, 1.7449])
    assert (len(left), len(right)) == (8, 13)
    assert [*left.size_voxels[:3], *right.size_voxels[:3]] == [54, 39, 29, 778, 196, 53]
    areas = [366.9, 348.8, 230.3, 5464.4, 1082.9, 407.6]
    assert [*left.size_mm2[:3], *right.size_mm2[:3]] == pytest.approx(areas, abs=0.06)


@pytest.mark.parametrize(("name", "number"), [("gen-spm-fsaverage5", 1), ("gen-spm-32k", 1), ("gen-spm-32k", 2)])
def test_spms_surface_fwe_and_its_whole_table(surfaces, name, number):
    spm = json.loads((surfaces / name / "spm_answers.json").read_text())[number - 1]
    result = found(postspm.effect_size(surfaces / name, contrast=number))
    assert (result["threshold"]["t"], result["analysed_voxels"]) == pytest.approx((spm["u_fwe05"], spm["S"]), abs=1e-5)
    ours = clusters(surfaces / name, "p:0.001", contrast=number).sort_values("peak_t")
    theirs = sorted(spm["clusters"], key=lambda cluster: cluster["peak_t"])
    for column, key in {"size_voxels": "k", "peak_p_fwe": "p_peak_fwe", "cluster_p_fwe": "p_clus_fwe"}.items():
        assert ours[column].tolist() == pytest.approx([cluster[key] for cluster in theirs], abs=1e-5)
    apart = ours[["peak_x_mm", "peak_y_mm", "peak_z_mm"]] - np.array([cluster["mm"] for cluster in theirs])
    assert np.linalg.norm(apart, axis=1).max() < (1e-3 if "fsaverage5" in name else 7)  # CAT12's mesh is not there


@pytest.mark.parametrize(
    ("number", "vertex", "t", "g", "mirror", "scale"),
    [
        (1, 1782, 7.6282, [1.3550, 0.9562, 1.8118], 3.8971, 0.182574),
        (2, 6587, 4.4723, [1.6159, 0.9376, 2.3591], 1.8135, 0.371363),
    ],
)
def test_cat12s_mesh_pairs_by_vertex_number(surfaces, number, vertex, t, g, mirror, scale):
    contrast = postspm.load(surfaces / "gen-spm-32k")[number]
    assert_peak(side(clusters(contrast, "p:0.001"), "right cortex"), vertex, t, g)
    assert (contrast.df, contrast.scale) == pytest.approx((28, scale), abs=1e-6)
    assert contrast.t[contrast.geometry.reflection.positions[contrast.t.argmax()]] == pytest.approx(mirror, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "vertex", "t", "g"),
    [("mean", 7415, 7.6023, [1.3504, 0.9522, 1.8064]), ("success", 4004, 4.3157, [1.5593, 0.8862, 2.2948])],
)
def test_glmfit_with_a_covariate(surfaces, name, vertex, t, g):
    assert_peak(clusters(surfaces / "imitated-glmfit/rh.success.glmdir" / name, "t:3.4"), vertex, t, g)


def test_palm_on_grayordinates(surfaces):
    contrast = postspm.load(surfaces / "gen-palm-cifti", n=30)[1]
    result = postspm.effect_size(contrast, threshold="t:3.4")
    table, g = result.tables["clusters"], result.g.get_fdata()[0]
    assert [part.sum() for part in np.split(np.isfinite(g), [29696, 59412])] == [29696, 29716, 27600]
    assert_peak(side(table, "right cortex"), 2146, 7.2740, [1.2934, 0.9054, 1.7342])
    assert (np.nanargmax(g), len(table)) == (30707, 12)
    assert [side(table, name).size_voxels[:3].tolist() for name in SIDES] == [[205, 189, 108], [2901, 647, 151]]
    mirror = contrast.geometry.reflection.positions[30707]
    assert (mirror, contrast.t[mirror]) == (994, pytest.approx(5.1188, abs=1e-4))
    low = clusters(contrast, "t:2.9")
    voxel = low[low.peak_vertex.isna()].sort_values("peak_t").iloc[-1]
    assert voxel[["peak_x_mm", "peak_y_mm", "peak_z_mm", "peak_t", "peak_g", "peak_g_low", "peak_g_high"]].tolist() == (
        pytest.approx([8, -14, -8, 3.0223, 0.5374, 0.2245, 0.8703], abs=1e-4)
    )
    cohen = nib.load(surfaces / "gen-palm-cifti/results_dat_cohen_c1.dscalar.nii").get_fdata()[0]
    assert np.nan_to_num(g) == pytest.approx(0.973875 * np.nan_to_num(cohen), abs=1e-5)


def test_palms_own_corrected_p_is_the_threshold(surfaces):
    log_p = nib.load(surfaces / "gen-palm-cifti/results_dat_tstat_fwep_c1.dscalar.nii").get_fdata()
    result = found(postspm.effect_size(surfaces / "gen-palm-cifti", n=30))
    assert result["threshold"]["significant_voxels"] == np.sum(log_p >= -np.log10(0.05) - 1e-6)


def test_grayordinates_pair_by_vertex_number_and_within_paired_structures(surfaces):
    whole = postspm.load(next(surfaces.glob("real-cifti/z_stat*")), n=30, stat="z")[1]
    assert [part.sum() for part in np.split(whole.geometry._pairing.partners >= 0, [29696, 59412])] == [
        29653,
        29653,
        28458,
    ]


@pytest.mark.parametrize(
    ("number", "name", "vertex", "t", "g", "counts", "sizes", "areas"),
    [
        (1, "right cortex", 2146, 7.5464, [1.3405, 0.9436, 1.7946], [5, 6], [556, 3144], [1170.5, 5353.9]),
        (2, "left cortex", 22306, 4.4117, [1.5940, 0.9177, 2.3342], [9, 12], [43, 82], [100.2, 126.5]),
    ],
)
def test_palms_z_for_each_side_with_its_design(surfaces, number, name, vertex, t, g, counts, sizes, areas):
    path = surfaces / f"gen-palm-gifti/results_R_dpv_ztstat_c{number}.gii"
    table = clusters(path, "z:3.1")
    assert_peak(side(table, name), vertex, t, g, 0.002)
    assert [len(side(table, own)) for own in SIDES] == counts
    assert [side(table, own).size_voxels.iloc[0] for own in SIDES] == sizes
    assert [side(table, own).size_mm2.iloc[0] for own in SIDES] == pytest.approx(areas, abs=0.06)


def test_a_z_of_exactly_zero_is_not_the_medial_wall_and_ten_shufflings_are_no_test(surfaces):
    result = postspm.effect_size(surfaces / "gen-palm-gifti/results_L_dpv_ztstat_c1.gii")
    assert [np.sum(half == 0) for half in np.split(both_sides(result.g), 2)] == [23, 12]
    assert found(result)["analysed_voxels"] == 59412
    assert "stored_threshold_unusable" in codes(result)


@pytest.mark.parametrize(
    ("direction", "count", "parcel", "t", "g", "where"),
    [
        ("positive", 16, "L_1_ROI", 11.2506, [2.0004, 1.5094, 2.5775], "left"),
        ("negative", 21, "R_3b_ROI", -13.3835, [-2.3796, -3.0369, -1.8266], "right"),
    ],
)
def test_the_hand_parcels_are_lateralized_on_the_right_sides(surfaces, direction, count, parcel, t, g, where):
    tables = postspm.lateralization(surfaces / "gen-palm-parcels", n=30, threshold="t:3.4", direction=direction).tables
    assert len(tables["clusters"]) == count
    assert_peak(tables["clusters"], parcel, t, g)
    shown = tables["lateralization"].query("adjusted_verdict == 'lateralized'")
    assert set(shown.adjusted_side) == {where}
    assert {f"{parcel[0]}_{area}_ROI" for area in ("1", "2", "3a", "3b", "4")} <= set(shown.peak_parcel)


def test_parcels_pair_by_name(surfaces):
    contrast = postspm.load(surfaces / "gen-palm-parcels", n=30)[1]
    assert contrast.t[contrast.geometry.reflection.positions[contrast.t.argmax()]] == pytest.approx(-11.4263, abs=1e-4)


def test_freesurfers_own_gamma_with_and_without_a_mesh(surfaces):
    path, sphere = surfaces / "real-freesurfer/rh.gamma.mgh", next(surfaces.glob("meshes/fsaverage_std_sphere*"))
    bare = postspm.analyze(path, n=20, threshold="t:3.4")
    assert (found(bare)["analysed_voxels"], found(bare)["threshold"]["clusters"]) == (148478, None)
    assert "--surface" in next(note.message for note in bare.notes if note.code == "no_mesh")
    assert found(bare)["limbo"]["adjusted"]["voxels"]["less_active"] > 0
    table = clusters(path, "t:3.4", n=20, surface=sphere)
    assert_peak(table, 12854, 19.5194, [4.1897, 3.1248, 5.5517])
    assert (len(table), *table.size_voxels[:3]) == (8, 26417, 9566, 2065)
    assert table.peak_x_mm.isna().all()  # a sphere's are not the brain's
    lowest = clusters(path, "t:3.4", n=20, direction="negative").iloc[0]
    assert (lowest.peak_vertex, lowest.peak_t) == (31159, pytest.approx(-14.6194, abs=1e-4))


def test_clusters_of_a_real_cifti_follow_the_mesh_and_each_structure(surfaces):
    table = clusters(next(surfaces.glob("real-cifti/z_stat*")), "z:3.1", n=30, stat="z")
    top = table.loc[table.peak_z.idxmax()]
    assert (top.peak_structure, top.peak_vertex, top.peak_z) == ("left cortex", 18861, pytest.approx(9.0788, abs=1e-4))
    parts = [*(side(table, name) for name in SIDES), table[table.peak_vertex.isna()]]
    sizes = [(len(part), *part.size_voxels[:3]) for part in parts]
    assert sizes == [(21, 2146, 2058, 515), (22, 590, 320, 200), (31, 798, 229, 135)]


def test_an_hcp_file_with_a_pixdim_of_zero_opens(surfaces):

    values = open_image(next(surfaces.glob("real-cifti/S1200.sulc*"))).volume()
    assert (values.size, values.max()) == (59412, pytest.approx(1.159069))


def test_a_batch_finds_each_contrast_once(surfaces, tmp_path):
    roots = [surfaces / name for name in ("gen-nilearn", "gen-palm-gifti", "gen-spm-32k", "imitated-glmfit")]
    table = postspm.batch(roots, output=tmp_path / "out", report=False).table
    done = table[table.status == "ok"]
    assert sorted(done.analysed_voxels) == [9936, 9936, 19911, 19911, 59380, 59380, 59412, 59412]
    assert set(table.status) == {"ok", "skipped"}


def test_cluster_areas_are_those_of_palms_own_extent_maps(surfaces):
    table = clusters(surfaces / "gen-palm-gifti/results_R_dpv_ztstat_c1.gii", "z:3.1")
    for name, letter, second in zip(SIDES, "LR", [(266, 350.5), (694, 796.0)], strict=True):
        own = side(table, name)
        assert own[["size_voxels", "size_mm2"]].iloc[1].tolist() == pytest.approx(second, abs=0.06)
        extents = nib.load(surfaces / f"gen-palm-gifti/results_{letter}_clustere_ztstat_c1.gii").agg_data()
        assert own.size_mm2.tolist() == pytest.approx(extents.ravel()[own.peak_vertex.astype(int)], abs=0.06)


@pytest.mark.parametrize("name", ["gen-spm-fsaverage5", "gen-spm-32k"])
def test_spms_resels_are_read(surfaces, name):
    expected = {"gen-spm-fsaverage5": [0, 17.8758, 300.9200], "gen-spm-32k": [3, 19.1257, 297.4908]}[name]
    assert postspm.load(surfaces / name)[1].inference.smoothness.resels[:3] == pytest.approx(expected, abs=1e-4)
