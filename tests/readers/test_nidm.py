import gzip
import io
import zipfile

import nibabel as nib
import numpy as np
import pytest

import postspm
from postspm.files import archives
from tests.helpers import found, spm_folder, subjects, t_map, t_values, voxels


@pytest.mark.parametrize(
    ("name", "df", "count"),
    [
        ("spm_example", 84, 1),
        ("fsl_course_av", 41, 2),
        ("fsl_course_ptt_ac_left", 116, 5),
        ("fsl_ds005_sub-01", 236, 1),
        ("two_contrasts", 102, 2),
    ],
)
def test_nidm_packs_reproduce_their_own_excursion_sets(data, name, df, count):
    path = data / f"maps/nidm/{name}.nidm.zip"
    contrasts, archive = list(postspm.load(path)), zipfile.ZipFile(path)
    assert [contrast.df for contrast in contrasts] == [df] * count
    stored = sorted(
        member
        for member in archive.namelist()
        if "ExcursionSet" in member and member.endswith(".gz") and "_F" not in member and "__MACOSX" not in member
    )
    for contrast, member in zip(contrasts, stored, strict=True):
        theirs = np.nan_to_num(voxels(nib.Nifti1Image.from_bytes(gzip.decompress(archive.read(member))))) != 0
        assert ((voxels(postspm.undecidability(contrast).classes) == 1) == theirs).all()


def test_a_pack_of_two_copes_numbers_them_as_the_gfeat_does(data):
    described = postspm.info(data / "traps/nidm/fixed-effects.nidm.zip").summary()
    assert [contrast["number"] for contrast in described["contrasts"]] == ["1.1", "2.1"]


def test_a_nidm_pack_gives_the_scale_of_its_spm_model(data):
    folder = data / "spm/nidm-auditory-fwe"
    assert postspm.load(folder / "spm_example.nidm.zip")[1].scale == pytest.approx(
        found(postspm.info(folder))["scale"], rel=1e-6
    )


def test_a_group_pack_with_aliased_terms_and_climbing_names(tmp_path, brain, rng):
    t = t_values(subjects(brain, rng))
    turtle = """
    @prefix prov: <http://www.w3.org/ns/prov#> . @prefix obo: <http://purl.obolibrary.org/obo/> .
    @prefix n: <http://purl.org/nidash/nidm#> . @prefix df: <http://purl.org/nidash/nidm#NIDM_0000093> .
    @prefix : <urn:x:> .
    :t a n:NIDM_0000076 ; n:NIDM_0000123 obo:STATO_0000176 ; df: "18.0" ; n:NIDM_0000085 "a - b" ;
       prov:atLocation "TStatistic.nii.gz" ; prov:wasGeneratedBy :estimation .
    :estimation prov:used :weights . :weights a obo:STATO_0000323 ; prov:value "[2, -2]" .
    :design a n:NIDM_0000019 ; prov:atLocation "DesignMatrix.csv" . :fit n:NIDM_0000134 obo:STATO_0000370 .
    """
    with zipfile.ZipFile(path := tmp_path / "group.nidm.zip", "w") as archive:
        archive.writestr("../nidm.ttl", turtle)
        archive.writestr("../DesignMatrix.csv", "1,0\n" * 8 + "0,1\n" * 12)
        archive.writestr("../TStatistic.nii.gz", brain.write(tmp_path / "t.nii.gz", t).read_bytes())
    contrast = postspm.load(path)["a - b"]
    assert (contrast.df, contrast.scale) == pytest.approx((18, np.sqrt(1 / 8 + 1 / 12)))


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_a_collection_zip_takes_n_from_options_and_names_its_members(tmp_path, brain, rng):
    maps = {f"Study/{name}_tstat1.nii.gz": t_map(tmp_path / "t.nii.gz", brain, rng).read_bytes() for name in "ab"}
    (path := tmp_path / "Study.zip").write_bytes(zipped(maps | {"__MACOSX/Study/._a_tstat1.nii.gz": b"junk"}))
    with pytest.raises(postspm.PostspmError, match=r"Study\.zip/Study/a_tstat1\.nii\.gz: the sample size"):
        postspm.analyze(path)
    assert [contrast["name"] for contrast in postspm.analyze(path, n=20).summary()["contrasts"]] == [
        "a_tstat1",
        "b_tstat1",
    ]


def test_a_zipped_spm_folder_stays_inside_the_temporary_folder(tmp_path, brain, rng, monkeypatch):
    (temporary := tmp_path / "deep/temporary").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    folder = spm_folder(tmp_path / "group", brain, rng)
    (path := tmp_path / "group.zip").write_bytes(
        zipped({f"../../{file.name}": file.read_bytes() for file in folder.iterdir()})
    )
    assert found(postspm.effect_size(path)) == found(postspm.effect_size(folder))
    assert list(temporary.parent.iterdir()) == [temporary]


def test_nesting_and_size_limits(tmp_path, brain, rng, monkeypatch):
    content = zipped({"tstat1.nii": t_map(tmp_path / "t.nii", brain, rng).read_bytes()})
    for _ in range(archives.MAX_NESTING - 1):
        content = zipped({"inner.zip": content})
    (path := tmp_path / "nested.zip").write_bytes(content)
    assert postspm.load(path, n=20)[1].df == 19
    path.write_bytes(zipped({"inner.zip": content}))
    with pytest.raises(postspm.PostspmError, match="nested deeper"):
        postspm.load(path, n=20)
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(postspm.PostspmError, match="would unpack to"):
        postspm.load(path, n=20)
