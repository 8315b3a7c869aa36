"""The installed toolbox under Octave, with stand-ins for SPM and the real command."""

import json
import os
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from scipy import io, ndimage, stats

import postspm
from example_results.layouts import write_spm
from tests.helpers import ROOT, box, subjects, summary
from tests.plugins.stand_ins import write_stand_ins

NAME = 'it\'s "$HOME" `id` > 100%'
HEIGHT = stats.t.isf(0.001, 18)


@pytest.fixture
def host(tmp_path, program):
    folder = write_stand_ins(tmp_path / "spm")
    postspm.install_plugin("spm", folder, program=program)
    return folder


@pytest.fixture
def run(octave, host, model):
    """Run code that sees ``xSPM``, and return its ``out``; an error comes back as its message."""

    def run_code(code, shown=None, **variables):
        io.savemat(host / "shown.mat", {"xSPM": shown or results(model)[0]})
        printed = octave(
            "warning('off', 'all'); addpath(getenv('HOST'), [getenv('HOST') '/toolbox/postspm']); global calls;"
            f"load([getenv('HOST') '/shown.mat']); try, {code}; catch failure, out = failure.message; end;"
            "disp(jsonencode(out))",
            HOST=host,
            **variables,
        )
        return json.loads(printed.splitlines()[-1])

    return run_code


@pytest.fixture
def model(tmp_path, rng):
    return fitted(tmp_path / "a $tudy's" / "model", rng)


def fitted(folder, rng):
    brain, matrix = box(fwhm=2), np.column_stack([np.ones(20), np.linspace(-1, 1, 20)])
    spm = write_spm(folder, brain, subjects(brain, rng) + 0.3, matrix, {NAME: [1, 0], "age": [0, 1]})
    spm["xVol"]["XYZ"] = np.argwhere(brain.mask).T + 1.0
    stored = spm["xCon"].ravel()
    spm["xCon"] = np.array([(*one, 1.0) for one in stored], [(key, object) for key in (*stored.dtype.names, "eidf")])
    io.savemat(folder / "SPM.mat", {"SPM": spm})
    return folder


def results(model, inside=True, **fields):
    """The xSPM of p < 0.001 with an extent of 3, and its voxels: masked, then thresholded, then clustered."""
    t = nib.load(model / "spmT_0001.nii")
    labels = ndimage.label((t.get_fdata() > HEIGHT) & inside, ndimage.generate_binary_structure(3, 2))[0]
    kept = (labels > 0) & (np.bincount(labels.ravel())[labels] >= 3)
    shown = {"swd": str(model), "Ic": 1.0, "STAT": "T", "u": HEIGHT, "k": 3.0, "thresDesc": "p<0.001 (unc.)"}
    shown |= {"Im": [], "XYZ": np.argwhere(kept).T + 1.0, "DIM": np.array(t.shape, float)}
    shown |= {"M": t.affine @ nib.affines.from_matvec(np.eye(3), [-1, -1, -1]), "Vspm": {"fname": "spmT_0001.nii"}}
    return shown | fields, kept


def volume(path):
    return nib.load(path).get_fdata()


def settings(out):
    return tomllib.loads(Path(out["folder"][0], "analysis.toml").read_text())


def test_matlab_accepts_the_syntax():
    lint = [sys.executable, "-m", "miss_hit.mh_lint", "--matlab", "2017b", "--single", ROOT / "plugins" / "spm"]
    done = subprocess.run(lint, capture_output=True, text=True)
    count = len(list(ROOT.glob("plugins/spm/**/*.m")))
    assert f"{count} file(s) analysed, everything seems fine" in done.stdout, done.stdout + done.stderr


def test_the_menu_paints_the_contrast_on_screen_and_opens_its_report(run, model, tmp_path):
    (opener := tmp_path / "xdg-open").write_text('#!/bin/sh\nprintf %s "$1" >"$0.new" && mv "$0.new" "$0.got"\n')
    opener.chmod(0o755)
    code = "hReg = 0; spm_postspm; out = calls(cellfun(@(call) numel(call) == 8 && call{1}(1) == 's', calls))"
    blobs = run(code, PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert [(call[1], call[7]) for call in blobs] == [
        ("AddColouredBlobs", name) for name in ("significant", "undecidable")
    ]
    assert sorted(np.transpose(blobs[0][3]).tolist()) == (np.argwhere(results(model)[1]) + 1).tolist()
    folder = model.parent / "postspm-analyze-model-con0001"
    assert "p < .001, uncorrected (t > 3.61), at least 3 voxels" in (folder / "methods.txt").read_text()
    assert summary(folder)["contrasts"][0]["name"] == NAME
    while not (got := opener.with_suffix(".got")).exists() and time.time() < folder.stat().st_mtime + 120:
        time.sleep(0.1)  # the browser is not waited for
    assert got.read_text() == str(folder / "report.html")


@pytest.mark.parametrize("exclusive", [0, 1])
@pytest.mark.parametrize("kind", ["image", "contrast"])
def test_masks_are_carried_over(run, model, kind, exclusive):
    if kind == "image":
        brain = box()
        marked = volume(brain.write(model / "atlas mask.nii", np.where(brain.mm[:, 1] > 0, -1, np.nan))) < 0
        fields = {"Im": np.array(["atlas mask.nii,1"], object)}
    else:
        marked, fields = volume(model / "spmT_0002.nii") > stats.t.isf(0.4, 18), {"Im": 2.0, "pm": 0.4}
    inside = marked != exclusive
    shown, kept = results(model, inside, Ex=float(exclusive), **fields)
    out = run("out = postspm_run('analyze', struct('results', struct('xspm', xSPM), 'option', '--no-report'))", shown)
    assert 0 < kept.sum() < results(model)[1].sum()
    np.testing.assert_array_equal(volume(out["clusters"][0]) > 0, kept)
    np.testing.assert_array_equal(volume(out["classes"][0]) == 4, ~inside)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"Ic": [1.0, 2.0]}, "A conjunction has no effect size"),
        ({"STAT": "P"}, "A Bayesian contrast"),
        ({"G": 1.0}, "on a surface"),
        ({"Ic": 7.0}, 'SPM.mat: there is no contrast "7". Choose by number or name from: '),
    ],
)
def test_what_fails_is_said_in_a_dialog_and_leaves_nothing(run, model, fields, words):
    alert = run("hReg = 0; spm_postspm; out = calls{end}", results(model, **fields)[0])
    assert alert[1] == "alert*" and words in alert[2] and not alert[2].startswith("Error")
    assert list(model.parent.iterdir()) == [model]


def test_results_that_the_files_no_longer_give_are_an_error(run, model):
    shown, kept = results(model)
    shown["XYZ"] = shown["XYZ"][:, 1:]
    message = run(
        "out = postspm_run('analyze', struct('results', struct('xspm', xSPM), 'option', '--no-report'))", shown
    )
    assert f"postspm's {kept.sum()} significant voxels are not SPM's {kept.sum() - 1}" in message


def module(name, assignments):
    """Code that runs a batch module with its defaults, and gives the outputs that it offers to later ones."""
    return f"""
        modules = tbx_cfg_postspm().values; module = modules{{cellfun(@(one) strcmp(one.tag, '{name}'), modules)}};
        for one = module.val
            if isfield(one{{1}}, 'val') && ~isempty(one{{1}}.val), job.(one{{1}}.tag) = one{{1}}.val{{1}}; end
        end
        job.results = struct('xspm', xSPM); job.option = {{'--no-report'}}; {assignments}; made = module.prog(job);
        for offered = module.vout(job), out.(offered.src_output.subs) = subsref(made, offered.src_output); end"""


def test_analyze_takes_each_query_of_a_results_module(run):
    empty = "xSPM.u = Inf; xSPM.thresDesc = 'p<0.05 (FDR)'; xSPM.XYZ = zeros(3, 0)"
    out = run(module("analyze", f"{empty}; job.results.xspm(2) = xSPM"))
    assert [Path(folder).name for folder in out["folder"]] == [
        f"postspm-analyze-model-con0001{end}" for end in ("", "-2")
    ]
    assert [volume(path).any() for path in out["clusters"]] == [True, False]
    assert out["classes"][0].endswith("undecidabilityAdjusted_dseg.nii") and len(out["g"]) == 2


def test_equivalence_takes_a_contrast_by_name(run, tmp_path):
    chosen = (
        "struct('spmmat', {{[xSPM.swd '/SPM.mat']}}, 'contrast', getenv('NAME'), 'threshold', 'p < .01', 'extent', 0)"
    )
    assignments = f"job.results = struct('model', {chosen}); job.bound = [-0.2 0.5]; job.outdir = {{getenv('OUT')}}"
    out = run(module("equivalence", assignments), NAME=NAME, OUT=tmp_path)
    (contrast,) = summary(tmp_path / "postspm-equivalence-model")["contrasts"]
    assert (contrast["name"], contrast["equivalence"]["lower"], contrast["equivalence"]["upper"]) == (NAME, -0.2, 0.5)
    assert (volume(out["classes"][0]) == 1).sum() == contrast["equivalence"]["voxels"]["equivalent"]


def test_regions_takes_masks_and_spheres(run):
    out = run(module("regions", "job.roi = {[xSPM.swd '/mask.nii,1']}; job.at = [-14 2 2; 2 2 2]; job.radius = 4"))
    assert [row["voxels"] for row in summary(out["folder"][0])["contrasts"][0]["regions"]["rows"]] == [
        14 * 10 * 8,
        7,
        7,
    ]
    assert Path(out["tables"][0]).name.endswith("_regions.tsv")


def test_each_study_of_a_replication_keeps_its_threshold(run, model, rng):
    original = fitted(model.with_name("original"), rng)
    chosen = "struct('spmmat', {{getenv('OLD')}}, 'contrast', '1', 'threshold', 'fwe:0.05', 'extent', %d)"
    assignments = (
        f"job.original = struct('model', {chosen}); job.option(2:3) = {{'--space=mni', '--original-space=mni'}}"
    )
    used = settings(run(module("replication", assignments % 3), OLD=original / "SPM.mat"))
    assert (used["original_threshold"], used["threshold"]) == ("fwe:0.05", f"t:{HEIGHT} from p:0.001")
    assert "they have 0 and 3 voxels" in run(module("replication", assignments % 0), OLD=original / "SPM.mat")


def test_the_command_is_spared_matlabs_libraries(run, program, tmp_path):
    own = tmp_path / program.name
    own.write_text(program.read_text())
    own.chmod(0o755)
    postspm.install_plugin("spm", tmp_path / "spm", program=own)
    libraries = "/opt/MATLAB/sys/os/glnxa64:/cluster/lib:/opt/MATLAB/bin/glnxa64"
    code = module("regions", "job.at = [2 2 2]") + "; out = {getenv('LD_LIBRARY_PATH'), getenv('PYTHONHOME')}"
    assert run(code, LD_LIBRARY_PATH=libraries, PYTHONHOME="/nowhere") == [libraries, "/nowhere"]
    assert {"LD_LIBRARY_PATH=/cluster/lib", "PYTHONHOME="} <= set(Path(f"{own}.env").read_text().splitlines())


def test_a_moved_command_is_found_and_remembered(run, host, program):
    (host / "toolbox/postspm/command.txt").write_text("/gone/postspm\n")
    regions = module("regions", "job.at = [2 2 2]")
    assert 'postspm install-plugin spm "/spm"' in run(f"setenv('PATH', '/gone'); {regions}")
    out = run(f"setenv('PATH', getenv('BIN')); {regions}; setenv('PATH', '/gone'); {regions}", BIN=program.parent)
    assert out["folder"][0].endswith("con0001-2")


def test_words_for_windows_keep_every_quote_paired(octave, tmp_path):
    """By the rules of its C runtime: a doubled quote is a quote, and backslashes before one count half."""
    (tmp_path / "ispc.m").write_text("function yes = ispc\nyes = true;\nend\n")
    (tmp_path / "system.m").write_text(
        "function [status, word] = system(~)\nstatus = 0; word = getenv('POSTSPM_WORD_2');\nend\n"
    )
    shutil.copy(ROOT / "plugins/spm/private/run_program.m", tmp_path)
    code = "warning('off', 'all'); addpath(getenv('OWN')); disp(run_program('postspm', {getenv('WORD')}))"
    assert octave(code, OWN=tmp_path, WORD='"a > b" \\" C:\\x\\').strip() == '""a > b"" \\\\"" C:\\x\\\\'
