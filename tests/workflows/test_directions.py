from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import postspm
from tests.helpers import found, subjects, summary, t_image, t_values


@pytest.fixture
def t(brain, rng):
    return t_values(subjects(brain, rng) - subjects(brain, rng).reshape(20, *brain.mask.shape)[:, ::-1].reshape(20, -1))


@pytest.mark.parametrize(("threshold", "p"), [("p:0.01", 0.005), ("fwe:0.05", 0.025 / 1120)])
def test_the_two_signs_share_alpha(brain, t, threshold, p):
    both = postspm.analyze(t_image(brain, t), n=20, threshold=threshold, direction="both")
    for sign, side in zip((1, -1), both.summary()["contrasts"], strict=True):
        own = side["threshold"]
        assert own["t"] == pytest.approx(sign * stats.t.isf(p, 19))
        assert own["significant_voxels"] == np.sum(sign * t > stats.t.isf(p, 19)) > 0


def test_a_height_is_not_halved(brain, t):
    both = postspm.effect_size(t_image(brain, t), n=20, threshold="t:4", direction="both")
    assert [found(side)["threshold"]["t"] for side in (both.positive, both.negative)] == [4, -4]


def test_one_run_holds_each_contrast_once_for_each_sign_and_repeats(cli, examples):
    assert cli("analyze", examples / "spm_group", "--direction", "both", "--no-report", "-o", "out").status == 0
    contrasts = summary("out")["contrasts"]
    assert [one["threshold"]["direction"] for one in contrasts] == ["positive", "negative"] * (len(contrasts) // 2)
    assert len(list(Path("out").glob("*_clusters.tsv"))) == len(contrasts)
    assert "half of a two-sided test" in Path("out/methods.txt").read_text()
    cli("analyze", "--config", "out/analysis.toml", "-o", "again")
    assert summary("again")["contrasts"] == contrasts
