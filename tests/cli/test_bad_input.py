"""Bad input gets one line that names the file and the cause, status 2, and nothing left behind."""

import gzip
import struct
import subprocess
import zipfile
import zlib
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

import postspm
from example_results.layouts import save_spm_mat, write_spm
from tests.helpers import POSTSPM, box, codes, first_level, found, spm_folder, subjects, t_map

LFS = b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n"
DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "Git LFS pointer": lambda path: path.write_bytes(LFS),
    "broken link": lambda path: (path.unlink(), path.symlink_to("nowhere")),
    "not a": lambda path: path.write_bytes(b"<html>404</html>" * 99),
}


@pytest.mark.parametrize("cause", DAMAGE)
@pytest.mark.parametrize(
    "name",
    ["spm/SPM.mat", "spm/spmT_0001.nii", "feat/stats/tstat2.nii.gz"],
)
def test_damaged_files(refused, tmp_path, brain, rng, name, cause):
    spm_folder(tmp_path / "spm", brain, rng)
    first_level(tmp_path / "feat", brain, rng)
    DAMAGE[cause](tmp_path / name)
    message = refused("analyze", tmp_path / Path(name).parts[0], "-o", "new/out")
    assert f"{tmp_path / name}: " in message
    assert cause in message


@pytest.mark.parametrize("cause", DAMAGE)
@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("spm/mask.nii", set()),
        ("spm/ResMS.nii", {"limbo"}),
        ("feat/mask.nii.gz", set()),
        ("feat/stats/zstat1.nii.gz", set()),
        ("feat/stats/cope1.nii.gz", {"limbo"}),
        ("feat/stats/sigmasquareds.nii.gz", {"effect_size", "undecidability", "lateralization"}),
        ("feat/stats/varcope1.nii.gz", {"effect_size", "undecidability", "lateralization", "limbo"}),
    ],
)
def test_a_damaged_optional_file_costs_only_the_tests_that_need_it(tmp_path, brain, rng, name, lost, cause):
    spm_folder(tmp_path / "spm", brain, rng)
    first_level(tmp_path / "feat", brain, rng)
    intact = found(postspm.analyze(tmp_path / Path(name).parts[0], contrast=1))
    DAMAGE[cause](tmp_path / name)
    result = found(postspm.analyze(tmp_path / Path(name).parts[0], contrast=1))
    assert {item["test"] for item in result["left_out"]} == lost
    assert result["threshold"]["significant_voxels"] == intact["threshold"]["significant_voxels"]
    assert f"{tmp_path / name}: " in str(result["notes"] + result["left_out"])


@pytest.mark.parametrize("name", ["stats/smoothness", "stats/dof", "design.fts", "thresh_zstat1.vol"])
def test_a_damaged_text_file_of_feats_leaves_g(tmp_path, brain, rng, name):
    intact = found(postspm.effect_size(first_level(tmp_path, brain, rng), contrast=1))
    (tmp_path / name).write_text("<html>404</html>")
    result = postspm.effect_size(tmp_path, contrast=1)
    assert found(result)["effect_size"] == intact["effect_size"]
    assert "damaged_file" in codes(result)


def test_a_flipped_bit_in_a_compressed_map(refused, tmp_path, brain, rng):
    content = bytearray(gzip.compress(t_map(tmp_path / "t.nii", brain, rng).read_bytes(), 0))
    content[2000] ^= 1
    (tmp_path / "tstat1.nii.gz").write_bytes(content)
    assert "damaged" in refused("analyze", tmp_path / "tstat1.nii.gz", "--n", 20)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda spm: spm["xX"].pop("erdf"), "not estimated"),
        (lambda spm: spm.update(xCon=np.empty((0, 0))), "no contrasts"),
        (lambda spm: spm["xCon"]["STAT"].fill("F"), "no F map"),
        (lambda spm: spm["xX"].update(Bcov=np.eye(3)), "do not fit together"),
    ],
)
def test_models_with_nothing_to_analyse(refused, tmp_path, brain, rng, change, cause):
    spm = write_spm(tmp_path, brain, subjects(brain, rng), np.ones((20, 1)), {"a": [1], "b": [-1]})
    change(spm)
    save_spm_mat(tmp_path, spm)
    assert cause in refused("analyze", tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "n is unknown"),
        ("--n 20 --confidence 95", "Did you mean 0.95?"),
        ("--n 20.5", "--n must be"),
        ("--n 2", "more than 1 degree"),
        ("--n 20 --df 30", "more than n = 20 allows"),
        ("--n 20 --threshold 3.1", "--threshold must be"),
        ("--n 20 --threshold t:-3", "--direction negative"),
        ("--n 20 --contrast 7", 'no contrast "7"'),
        ("--n 20 --contrast 1 --contrast 2", "takes one contrast"),
        ("--n 20 --mask other.nii --space native", "another grid"),
        ("--n 20 --mask absent.nii", "no such file"),
        ("--design design.txt", "contrast is unknown"),
        ("--design design.txt --weights 1,-1,0", "2 columns"),
        ("--weights 1", "needs the design"),
        ("--n 20 --background absent.nii", "no such file"),
        ("--n 20 --atlas tstat1.nii", "whole-number labels"),
    ],
)
def test_bad_options(refused, brain, rng, options, cause):
    t_map(Path("tstat1.nii"), brain, rng)
    box((5, 5, 5)).write(Path("other.nii"), np.ones(125))
    Path("design.txt").write_text("1 0\n0 1\n" * 10)
    assert cause in refused("effect-size", "tstat1.nii", *options.split())


def test_folders_with_none_or_several(refused, tmp_path, examples):
    assert "no SPM.mat, FEAT results or image" in refused("analyze", tmp_path)
    assert "postspm batch" in refused("analyze", examples)
    assert "needs --bound" in refused("equivalence", examples / "spm_group")


def huge_header(path, shape):
    header = nib.Nifti1Header()
    header.set_data_shape(shape)
    path.write_bytes(gzip.compress(header.binaryblock + bytes(1000)))


def huge_mat(path):
    def element(kind, payload):
        return struct.pack("<II", kind, len(payload)) + payload.ljust(-(-len(payload) // 8) * 8, b"\0")

    body = element(6, struct.pack("<II", 6, 0)) + element(5, struct.pack("<ii", 20_000, 20_000)) + element(1, b"SPM")
    packed = zlib.compress(struct.pack("<II", 14, 3_200_000_048) + body)
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed)


def zip_bomb(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("tstat1.nii", b"x")
        archive.filelist[0].file_size = 3 * 2**30


def huge_text(path):
    with path.open("wb") as file:
        file.write(b"1\n" * 300)
        file.truncate(2**31)


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("tstat1.nii.gz", lambda path: huge_header(path, (30_000,) * 3), "limit is 100,000,000"),
        ("tstat1.nii.gz", lambda path: huge_header(path, (450, 450, 450)), "truncated"),
        ("tstat1.nii.gz", lambda path: huge_header(path, (9, 9, 9, 30_000, 30_000)), "100,000 volumes"),
        ("SPM.mat", huge_mat, "limit of 1024 MB"),
        ("maps.zip", zip_bomb, "would unpack to 3.0 GB"),
        ("design.csv", huge_text, "limit of 64 MB"),
    ],
)
def test_size_limits_refuse_before_allocating(tmp_path, brain, rng, name, write, cause):
    resource = pytest.importorskip("resource")
    write(path := tmp_path / name)
    words = (
        [t_map(tmp_path / "tstat1.nii", brain, rng), "--design", path] if name == "design.csv" else [path, "--n", "20"]
    )
    capped = subprocess.run(
        [*POSTSPM, "analyze", *words],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (300 * 2**20,) * 2),
    )
    assert (capped.returncode, capped.stderr.count("\n")) == (2, 1)
    assert cause in capped.stderr


def test_the_limit_on_a_series(refused, examples, monkeypatch):
    monkeypatch.setattr("postspm.files.image_data.MAX_SERIES_VALUES", 1000)
    assert "pass the limit of 1,000 values" in refused("limbo", examples / "spm_group", "--covariance", "subjects")
