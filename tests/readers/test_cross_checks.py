"""Claims against evidence, and one analysis in three forms."""

import shutil

import nibabel as nib
import numpy as np
import pytest
from scipy import linalg, stats

import postspm
from example_results.layouts import least_squares, to_z, write_feat, write_spm
from postspm.model.errors import NotApplicableError
from postspm.readers.nidm.whitening import unwhitened
from tests.helpers import box, codes, found, subjects, t_map, t_values, voxels

GROUPS = np.repeat(np.eye(3), [8, 10, 12], axis=0)


def write_pack(folder, maps, matrix, weights, df, *, fsl, method="o:STATO_0000370"):
    """``maps`` holds images by their role in the pack."""
    kinds = {
        "t": f'n:NIDM_0000076 ; n:NIDM_0000123 o:STATO_0000176 ; n:NIDM_0000093 {df} ; n:NIDM_0000085 "c"',
        "z": "n:NIDM_0000076 ; n:NIDM_0000123 o:STATO_0000376",
        "con": "n:NIDM_0000002",
        "se": "n:NIDM_0000013",
        "res": "n:NIDM_0000066",
        **{f"pe{n}": f'n:NIDM_0000061 ; r:label "Parameter estimate {n}"' for n in (1, 2, 3)},
    }
    turtle = f"""@prefix n: <http://purl.org/nidash/nidm#> . @prefix o: <http://purl.obolibrary.org/obo/> .
    @prefix p: <http://www.w3.org/ns/prov#> . @prefix r: <http://www.w3.org/2000/01/rdf-schema#> . @prefix : <urn:x:> .
    :by a p:SoftwareAgent ; r:label "{"FSL" if fsl else "SPM"}" . :fit n:NIDM_0000134 {method} . :est p:used :w .
    :w a o:STATO_0000323 ; p:value "{list(weights)}" . :X a n:NIDM_0000019 ; p:atLocation "X.csv" .
    """
    folder.mkdir()
    for role, path in maps.items():
        shutil.copy(path, folder / (name := role + "".join(path.suffixes)))
        turtle += f':{role} a {kinds[role]} ; p:atLocation "{name}" ; p:wasGeneratedBy :est .\n'
    np.savetxt(folder / "X.csv", matrix, "%.5g", ",")
    (folder / "nidm.ttl").write_text(turtle)
    return folder


def answers(source, **options):
    result = postspm.effect_size(source, threshold="p:0.01", **options)
    contrast = found(result)
    return [contrast["df"], contrast["threshold"]["t"], contrast["threshold"]["significant_voxels"], *voxels(result.g)]


@pytest.mark.parametrize("weights", [[1, -0.5, -0.5], [0.5, 0.5, 0], [2, -2, 0]])
def test_fsl_as_a_folder_a_pack_and_loose_maps(tmp_path, brain, rng, weights):
    data = subjects(brain, rng, 30)
    stats_ = write_feat(tmp_path / "x.feat", brain, data, GROUPS, {"c": weights}) / "stats"
    maps = {role: stats_ / f"{name}1.nii.gz" for role, name in (("t", "tstat"), ("z", "zstat"), ("con", "cope"))}
    maps |= {
        f"pe{n}": brain.write(tmp_path / f"{n}.nii", beta) for n, beta in enumerate(least_squares(data, GROUPS)[0], 1)
    }
    pack = write_pack(tmp_path / "pack", maps, GROUPS, map(int, weights), 25, fsl=True)  # cut weights, wrong df
    loose = shutil.copytree(stats_, tmp_path / "loose")
    for name in ("design.mat", "design.con"):
        shutil.copy(stats_.parent / name, loose)
    expected = answers(stats_.parent)
    assert answers(pack) == pytest.approx(expected, rel=1e-5)
    assert answers(loose) == pytest.approx(expected, rel=1e-5)
    assert ("weights_corrected" in codes(postspm.effect_size(pack))) == (weights[0] != 2)


def test_a_real_feat_folder_and_its_loose_maps(data, tmp_path):
    cope = data / "fsl/ols-twogroup.gfeat/cope1.feat"
    for path in (*cope.glob("design.[mc]*"), *cope.glob("thresh_zstat1.nii*"), *cope.glob("stats/[tz]stat1*")):
        shutil.copyfile(path, tmp_path / path.name)
    both = [found(postspm.effect_size(source)) for source in (cope / "stats/tstat1.nii.gz", tmp_path / "tstat1.nii.gz")]
    assert both[0]["effect_size"] == pytest.approx(both[1]["effect_size"])
    assert both[0]["threshold"]["significant_voxels"] == both[1]["threshold"]["significant_voxels"]


@pytest.mark.parametrize("weights", [[1, 1, 1, 0, 0], [2, -1, -1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
def test_spm_as_a_folder_and_a_whitened_pack(tmp_path, brain, rng, weights):
    sex, variances = np.tile([0, 0, 1], 10), GROUPS @ [0.5, 1, 3]
    matrix = np.column_stack([GROUPS, sex - sex.mean(), rng.normal(0, 9, 30)])
    spm = write_spm(
        folder := tmp_path / "spm", brain, subjects(brain, rng, 30), matrix, {"c": weights}, variances=variances
    )
    maps = {"t": folder / "spmT_0001.nii", "con": folder / "con_0001.nii", "res": folder / "ResMS.nii"}
    maps["se"] = brain.write(tmp_path / "se.nii", voxels(maps["con"]) / voxels(maps["t"]))
    pack = write_pack(
        tmp_path / "pack", maps, spm["xX"]["W"] @ matrix, weights, 25, fsl=False, method="o:STATO_0000372"
    )
    assert answers(pack) == pytest.approx(answers(folder), rel=1e-3)
    assert codes(postspm.effect_size(pack)) >= codes(postspm.effect_size(folder)) - {"fwe_bonferroni"}


@pytest.mark.parametrize("correlation", [-0.3, 0.3, 0.8])
@pytest.mark.parametrize("with_subjects", [False, True])
def test_a_design_whitened_for_repeated_measures(correlation, with_subjects):
    sd = np.array([0.7, 1, 1.4])
    covariance = np.kron(np.eye(12), np.outer(sd, sd) * (correlation + (1 - correlation) * np.eye(3)))
    matrix = np.hstack([np.tile(np.eye(3), (12, 1)), np.repeat(np.eye(12), 3, axis=0)[:, : 12 * with_subjects]])
    assert np.array_equal(unwhitened(np.round(linalg.inv(linalg.sqrtm(covariance).real) @ matrix, 5)), matrix)


@pytest.mark.parametrize("evidence", ["dof", "z"])
def test_subjects_that_are_missing_in_some_voxels(tmp_path, brain, rng, evidence):
    data = subjects(brain, rng)
    data[12:, brain.mm[:, 2] > 0] = np.nan
    n, d = np.isfinite(data).sum(axis=0), np.nanmean(data, axis=0) / np.nanstd(data, axis=0, ddof=1)
    path = brain.write(tmp_path / "a_stat-t_statmap.nii", t := d * np.sqrt(n))
    brain.write(tmp_path / f"a_stat-{evidence}_statmap.nii", n - 1.0 if evidence == "dof" else to_z(t, n - 1))
    result = postspm.effect_size(path, n=20, threshold="p:0.01")
    assert voxels(result.g) == pytest.approx(d * (1 - 3 / (4 * n - 5)), rel=1e-3, abs=1e-3)
    assert found(result)["threshold"]["significant_voxels"] == (stats.t.sf(t, n - 1) < 0.01).sum()


def test_a_z_map_that_is_called_t(tmp_path, brain, rng):
    data = subjects(brain, rng)
    for name, values in {"t": to_z(t_values(data), 19), "beta": data.mean(axis=0), "se": stats.sem(data)}.items():
        brain.write(tmp_path / f"a_{name}.nii", values)
    contrast = postspm.load(tmp_path, n=20)[1]
    assert contrast.t.max() == pytest.approx(t_values(data).max(), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("map.nii", lambda t: stats.t.sf(t, 19)),
        ("map.nii", lambda t: t / np.sqrt(20)),
        ("map.nii", lambda t: np.exp(t / 4) * 50),
        ("map.nii", lambda t: np.exp(t / 4)),
        ("spmT_0001_cohensd.nii", lambda t: t),
        ("Hedges_g.nii", lambda t: t),
        ("tstat1_logp.nii", lambda t: t),
    ],
)
def test_a_t_header_on_another_kind_of_map(tmp_path, rng, name, spoil):
    path = box((15, 15, 15)).write(tmp_path / name, spoil(rng.standard_t(19, 3375)), descrip="SPM{T_[19.0]}")
    with pytest.raises(NotApplicableError):
        postspm.load(path, n=20)


def test_stat_blesses_only_what_could_be_the_statistic(tmp_path, rng):
    brain, t = box((15, 15, 15)), rng.standard_t(19, 3375)
    maps = {"faces": t, "zstat1": t[::-1], "noise": np.exp(t / 4), "beta_0001": t, "con_0001": t, "raw": 200 * t}
    for name, values in maps.items():
        brain.write(tmp_path / "maps" / f"{name}.nii", values)
    read = {c.name: "converted_from_z" in codes(c) for c in postspm.load(tmp_path / "maps", n=20, stat="t")}
    assert read == {"faces": False, "zstat1": True}
    with pytest.raises(NotApplicableError):
        postspm.load(tmp_path / "maps/beta_0001.nii", n=20, stat="t")


@pytest.mark.parametrize("shape", [(10242, 1, 1), (27307, 1, 6), (1, 3001, 1)])
def test_a_surface_in_a_nifti(rng, shape):
    result = postspm.effect_size(nib.Nifti1Image(rng.normal(size=shape) * 2, np.eye(4)), n=20, stat="t")
    assert "no_mesh" in codes(result)
    assert result.tables["clusters"].peak_x_mm.isna().all()


@pytest.mark.parametrize(("name", "scale"), [("intercept", 20**-0.5), ("patients", None)])
def test_weights_come_from_a_name_only_where_it_can_mean_nothing_else(tmp_path, brain, rng, name, scale):
    second = np.tile([-1.0, 1], 10) * np.repeat(np.arange(10), 2) if scale else np.repeat([0, 1], 10)
    np.savetxt(
        tmp_path / "design.tsv",
        np.column_stack([np.ones(20) - (not scale) * second, second]),
        header=f"{name} b",
        comments="",
    )
    path = t_map(tmp_path / f"contrast-{name}_stat-t_statmap.nii", brain, rng)
    if scale:
        assert postspm.load(path)[1].scale == pytest.approx(scale)
    else:
        with pytest.raises(postspm.PostspmError, match="--weights"):
            postspm.load(path)


@pytest.mark.parametrize("pattern", ["", "*"])
def test_a_batch_drops_no_namesake_whose_values_differ(tmp_path, brain, rng, pattern):
    for name in ("a_t.nii", "a_t.nii.gz", "b_t.nii", "b_z.nii", "c_t.nii"):
        last = t_map(tmp_path / name, brain, rng)
    brain.write(tmp_path / "c_t.nii.gz", voxels(last))
    brain.write(tmp_path / "c_z.nii", to_z(voxels(last), 19))
    table = postspm.batch(str(tmp_path / pattern), n=20, output="out", report=False, jobs=1).table
    assert sorted(table["input"]) == ["a_t.nii", "a_t.nii.gz", "b_t.nii", "b_z.nii", "c_t.nii"]
    assert set(table["status"]) == {"ok"}
