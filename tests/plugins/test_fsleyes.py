"""The installed plugin in the real FSLeyes, on a virtual screen. FSLEYES_PYTHON names a Python that has FSLeyes."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from scipy import special

import postspm
from tests.helpers import ROOT, summary, unavailable, voxels

OVERLAYS = {
    "spm": "spm_group/spmT_0001.nii",
    "feat": "replication.gfeat/cope1.feat/stats/cope1.nii.gz",
    "bare": "bare/tstat.nii.gz",
    "cancelled": "bare/tstat.nii.gz",
    "nothing": "bare/noise_tstat.nii.gz",
    "mask": "spm_group/mask.nii",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory, examples):
    folder = tmp_path_factory.mktemp("fsleyes") / "it's a $study"
    for name in ("spm_group", "replication.gfeat"):
        shutil.copytree(examples / name, folder / name)
    t = nib.load(examples / OVERLAYS["spm"])
    (folder / "bare").mkdir()
    nib.Nifti1Image(t.get_fdata(), t.affine).to_filename(folder / OVERLAYS["bare"])
    noise = np.random.default_rng(0).normal(size=t.shape).clip(-3, 3) * (t.get_fdata() != 0)
    nib.Nifti1Image(noise, t.affine).to_filename(folder / OVERLAYS["nothing"])
    return folder


@pytest.fixture(scope="module")
def outcomes(study, program):
    if not (python := os.environ.get("FSLEYES_PYTHON")) or not shutil.which("xvfb-run"):
        unavailable("FSLeyes or Xvfb is missing; .ci/install-hosts prints the value for FSLEYES_PYTHON")
    home, plan = study.parent, study.parent / "plan.json"
    plan.write_text(
        json.dumps({"overlays": [str(study / name) for name in OVERLAYS.values()], "answers": ["24", "", "24"]})
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        patch.delenv("XDG_CONFIG_HOME", raising=False)
        patch.delenv("PYTHONPATH", raising=False)
        postspm.install_plugin("fsleyes", program=program)
        screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1280x900x24 -noreset"]
        driver = ["timeout", "600", python, ROOT / "tests/plugins/drive_fsleyes.py", plan]
        done = subprocess.run([*screen, *driver], capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr[-4000:]
    return dict(zip(OVERLAYS, json.loads((home / "outcomes.json").read_text()), strict=True))


def test_the_plugin_in_fsleyes(outcomes, study):
    """One test, so that parallel workers do not each start FSLeyes."""
    added = {overlay["name"].partition(":")[0]: overlay for overlay in outcomes["spm"]["added"]}
    assert {"Hedges' g", "clusters", "undecidability adjusted", "limbo adjusted"} <= added.keys()
    assert [name for name, overlay in added.items() if overlay["shown"]] == ["undecidability adjusted"]
    labels = added["undecidability adjusted"]["labels"]
    assert [(value, name, shown) for value, name, _, shown in labels] == [
        (1, "significant", True),
        (2, "undecidable", True),
        (3, "shown to be smaller", False),
    ]
    np.testing.assert_allclose(np.multiply(labels[0][2], 255), [0xD5, 0x5E, 0], atol=0.01)
    assert "261 voxels, forming 5 clusters" in outcomes["spm"]["text"][0]

    for name, software in (("spm", "SPM12"), ("feat", "FSL FEAT")):
        outcome = outcomes[name]
        folder = Path(outcome["added"][0]["file"]).parent
        assert (folder.parent, summary(folder)["contrasts"][0]["software"]) == (study, software)
        assert outcome["turns"] > 0  # the window's events were served while postspm ran
        assert outcome["messages"] == outcome["questions"] == []

    (question,) = outcomes["bare"]["questions"]
    assert "Sample size" in question
    hedges = special.gamma(11.5) / (np.sqrt(11.5) * special.gamma(11)) / np.sqrt(24)
    g = np.nan_to_num(voxels(Path(outcomes["bare"]["added"][0]["file"])))
    np.testing.assert_allclose(
        g, hedges * voxels(study / OVERLAYS["bare"]), rtol=1e-4, atol=1e-15
    )  # a t of 1e-17 is read as 0
    assert outcomes["cancelled"]["added"] == outcomes["cancelled"]["messages"] == []
    assert "no voxel showed a significant" in outcomes["nothing"]["text"][0]
    (message,) = outcomes["mask"]["messages"]
    assert message.startswith(f"{study / OVERLAYS['mask']}: ") and outcomes["mask"]["added"] == []
