import ast
import re
from pathlib import Path

import numpy as np
import pytest

import postspm
from example_results.layouts import write_spm
from postspm.inference import citations
from postspm.model.note_sentences import INEXACT, SENTENCES, SILENT
from postspm.model.notes import Note
from postspm.model.run import Chapter
from postspm.output.paragraphs import methods_sentences
from tests.helpers import LEFT, ROOT, first_level, spm_folder, subjects

CODES = sorted(
    {
        node.args[0].value
        for path in (ROOT / "postspm").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "Note"
        and isinstance(node.args[0], ast.Constant)
        and node.args[0].value
    }
)


@pytest.fixture
def paragraphs(cli):
    def run(*words):
        assert cli(*words, "--no-report", "-o", "out").status == 0
        return Path("out/methods.txt").read_text(), Path("out/results.txt").read_text()

    return run


def test_every_note_code_has_a_sentence_or_a_reason_to_have_none():
    assert sorted([*SENTENCES, *SILENT]) == CODES
    assert INEXACT.issubset(SENTENCES)


@pytest.mark.parametrize("code", SENTENCES)
def test_a_note_reaches_the_methods_paragraph(examples, code):
    contrast = postspm.load(examples / "spm_group")[1]
    noted = contrast.with_notes(Note(code, "Something changed."))
    (added,) = set(methods_sentences(Chapter(noted, []))[1:]) - set(methods_sentences(Chapter(contrast, [])))
    assert re.fullmatch(r"[A-Z][^{}]+\.", added)
    assert noted.is_exact == (code not in INEXACT)


def test_a_mask_is_not_the_whole_brain(paragraphs, brain, rng, tmp_path):
    inside = np.linalg.norm(brain.mm - LEFT, axis=1) < 10
    mask = brain.write(tmp_path / "mask.nii", inside.astype(float))
    methods, results = paragraphs("analyze", spm_folder(tmp_path / "spm", brain, rng), "--mask", mask)
    assert f"a mask of {inside.sum()} voxels (of 1,120), so it is not a whole-brain analysis" in methods
    assert "thresholded within the mask at" in methods
    assert "within the mask" in results


def test_a_paired_g_is_said_to_be_larger(paragraphs, brain, rng, tmp_path):
    matrix = np.hstack([np.tile(np.eye(2), (15, 1)), np.repeat(np.eye(15), 2, axis=0)])
    write_spm(tmp_path / "spm", brain, subjects(brain, rng, 30), matrix, {"a-b": [1, -1, *[0] * 15]})
    methods, _ = paragraphs("effect-size", tmp_path / "spm")
    assert "n = 15 pairs" in methods
    assert "√2 times the g of the difference scores" in methods


def test_a_covariate_leads_with_its_partial_correlation(paragraphs, brain, rng, tmp_path):
    score = np.linspace(-20, 20, 30)
    data = brain.noise(rng, 30) + np.outer(score / 8, np.linalg.norm(brain.mm - LEFT, axis=1) < 10)
    write_spm(tmp_path / "spm", brain, data, np.column_stack([np.ones(30), score]), {"score": [0, 1]})
    methods, results = paragraphs("effect-size", tmp_path / "spm")
    assert "per unit of that covariate" in methods
    assert re.search(r"bias-reduced partial r = \.\d\d, 90% CI \[\.\d\d, \.\d\d\]", results)
    assert "g =" not in results


def test_an_assumed_design_is_not_a_fact_and_its_interval_not_exact(paragraphs, examples):
    methods, _ = paragraphs("effect-size", examples / "neurovault/collection_1/image_2.nii.gz")
    assert "a one-sample test was assumed" in methods
    assert "exact" not in methods.partition("References")[0]


def test_a_first_level_offers_no_group_g(cli, paragraphs, brain, rng, tmp_path):
    feat = first_level(tmp_path / "run.feat", brain, rng)
    methods, results = paragraphs("analyze", feat, "--contrast", 1)
    assert "not comparable with between-subject effect sizes" in methods
    assert not re.search(r"\bg (=|of) ", results + cli("analyze", feat, "--contrast", 1, "--no-report").out)


def test_results_are_in_apa_style_on_one_line(paragraphs, examples):
    methods, results = paragraphs("analyze", examples / "spm_group", "--contrast", 1)
    assert len(results.splitlines()) == 1
    assert re.search(r"at \(−\d+, \d+, \d+\) mm, t\(\d+\) = \d+\.\d\d, FWE-corrected p [<=] \.\d{3}, ", results)
    assert not re.search(r"p [<=] 0\.|[ (\[]-\d|  ", results + methods.partition("References")[0])
    text, _, references = methods.partition("References")
    for author, year in re.findall(r"([A-Z][a-z]+)(?: et al\.| & \w+)?, (\d{4})", text):
        assert re.search(rf"{author}, .*\({year}\)", references)


def test_every_reference_has_a_title():
    for name in filter(str.isupper, dir(citations)):
        assert re.search(r"\(\d{4}\)\. [A-Z][^.]{15,}", getattr(citations, name)), name
    assert "10.1016/j.jneumeth.2019.108417" in citations.MLR
