"""Numbers as people type them."""

import pytest

import postspm
from postspm.model import parsing
from tests.helpers import summary


@pytest.mark.parametrize("text", ["95%", "95 %", "0,95", ".95"])
def test_a_confidence_level(cli, examples, text):
    assert cli("effect-size", examples / "spm_group", "--confidence", text, "--no-report", "-o", "out").status == 0
    assert summary("out")["contrasts"][0]["effect_size"]["confidence"] == 0.95


@pytest.mark.parametrize("text", ["32+35", "32 + 35", "32/35", "32 vs. 35", "32 and 35", "n = 32, 35"])
def test_two_group_sizes(text):
    assert parsing.sample_sizes("n", text) == (32, 35)


@pytest.mark.parametrize("minus", "-−–—")
def test_any_dash_is_a_minus(minus):
    assert parsing.coordinates("at", f"{minus}45, 23, {minus}7") == (-45, 23, -7)


def test_a_comma_that_could_mark_thousands():
    with pytest.raises(postspm.PostspmError, match="thousands"):
        parsing.number("df", "1,200")
