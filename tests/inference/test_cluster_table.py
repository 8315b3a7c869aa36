import itertools
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rdflib

import postspm
from postspm.files.atlas import aal3
from tests.helpers import first_level, found, read_tsv, summary, voxels

NIDM = rdflib.Namespace("http://purl.org/nidash/nidm#")
XYZ = ["peak_x_mm", "peak_y_mm", "peak_z_mm"]


def written(pattern):
    return next(Path("out").glob(pattern))


def test_local_maxima_are_those_of_spms_own_table(cli, data):
    pack = data / "maps/nidm/spm_example.nidm.zip"
    with zipfile.ZipFile(pack) as archive:
        graph = rdflib.Graph().parse(data=archive.read(next(n for n in archive.namelist() if n.endswith(".ttl"))))
    theirs = {}
    for peak in graph.subjects(rdflib.RDF.type, NIDM.NIDM_0000062):
        mm = json.loads(graph.value(graph.value(peak, rdflib.PROV.atLocation), NIDM.NIDM_0000086))
        theirs[tuple(mm)] = [float(graph.value(peak, key)) for key in (rdflib.PROV.value, NIDM.NIDM_0000092)]
    cli("effect-size", pack, "--no-report", "-o", "out")
    ours = read_tsv(written("*_peaks.tsv")).set_index(XYZ)
    assert len(theirs) >= 9
    for mm, (t, z) in theirs.items():
        assert ours.peak_t[mm] == pytest.approx(t, abs=1e-4)
        assert z > 7.5 or ours.peak_z[mm] == pytest.approx(z, abs=1e-3)  # beyond that, SPM approximates or gives Inf


@pytest.mark.parametrize("name", ["ols-onesample", "flame1-onesample"])
def test_local_maxima_are_fsls_thinned_to_8_mm(cli, data, name):
    feat = data / f"fsl/{name}.gfeat"
    cli("effect-size", feat, "--contrast", 1, "--no-report", "-o", "out")
    ours = [peaks[["peak_z", *XYZ]].to_numpy() for _, peaks in read_tsv(written("*_peaks.tsv")).groupby("cluster")]
    listed = np.loadtxt(feat / "cope1.feat/lmax_zstat1_std.txt", skiprows=1)
    for own, number in zip(ours, np.unique(listed[:, 0])[::-1], strict=True):
        kept = []
        for row in listed[listed[:, 0] == number, 1:]:
            kept += [row] if all(np.linalg.norm(row[1:] - other[1:]) > 8 for other in kept) else []
        assert own == pytest.approx(np.array(kept[:3]), abs=0.051)


def test_at_most_three_maxima_lie_apart_and_the_thresholded_map_is_written(cli, examples):
    cli("analyze", examples / "spm_group", "--contrast", 1, "--threshold", "p:0.01", "--no-report", "-o", "out")
    for _, peaks in read_tsv(written("*_peaks.tsv")).groupby("cluster"):
        assert len(peaks) <= 3
        assert all(np.linalg.norm(a - b) >= 8 for a, b in itertools.combinations(peaks[XYZ].to_numpy(), 2))
    t, kept = voxels(next((examples / "spm_group").glob("spmT_0001*"))), voxels(written("*stat-tThresholded*"))
    assert np.nan_to_num(kept) == pytest.approx(np.where(kept > 0, t, 0))
    assert np.array_equal(kept > 0, t > summary("out")["contrasts"][0]["threshold"]["t"])
    places = read_tsv(written("*_undecidabilityPlaces.tsv"))
    assert (
        places.size_voxels.sum()
        == summary("out")["contrasts"][0]["undecidability"]["adjusted"]["voxels"]["undecidable"]
    )


def test_aal3_names_known_places():
    known = {
        (-40, -8, 56): "Precentral_L",
        (-48, 28, 14): "Frontal_Inf_Tri_L",
        (40, -52, -20): "Fusiform_R",
        (-24, -2, -18): "Amygdala_L",
        (24, -58, -24): "Cerebellum_6_R",
        (0, 0, 120): None,
    }
    assert aal3().places().names_near(np.array(list(known), dtype=float)) == list(known.values())


def test_only_mni_maps_get_names(examples, brain, rng, tmp_path):
    assert found(postspm.effect_size(examples / "spm_group", contrast=1))["threshold"]["largest_cluster"]["region"]
    native = postspm.effect_size(first_level(tmp_path / "run.feat", brain, rng), contrast=1, space="native")
    assert "region" not in found(native)["threshold"]["largest_cluster"]
