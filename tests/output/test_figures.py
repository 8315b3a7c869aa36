import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import image as mpl_image

import postspm
from example_results.make import blob
from postspm.output import anatomy
from postspm.output.rendering import encoded
from tests.helpers import box, first_level, reoriented, t_image


def pixels_of(figure):
    """With the first row at the bottom."""
    return mpl_image.imread(io.BytesIO(encoded(figure, "png")))[::-1, :, :3]


@pytest.mark.parametrize("name", ["g", "undecidability"])
@pytest.mark.parametrize(
    ("order", "flips", "space"),
    [([0, 1, 2], [1, 1, 1], "mni"), ([0, 1, 2], [-1, 1, 1], "mni"), ([2, 0, 1], [-1, -1, 1], "native")],
)
def test_a_left_blob_is_drawn_on_the_side_marked_l(order, flips, space, name):
    brain = box((30, 30, 24))
    image = reoriented(t_image(brain, 0.2 + 9 * blob(brain.mm, (-40, 0, 10), 10)), order, flips)
    figure = postspm.analyze(image, n=30, threshold="t:5", space=space).plot(name)
    pixels, checked = pixels_of(figure), 0
    ys, xs = np.nonzero((pixels[..., 0] - pixels[..., 1:].max(axis=2)) > 0.3)
    points = np.column_stack([xs / pixels.shape[1], ys / pixels.shape[0]])
    marks = {
        side: [
            text.get_window_extent().transformed(figure.transFigure.inverted())
            for text in figure.texts
            if text.get_text() == side
        ]
        for side in "LR"
    }
    for left, right in zip(*marks.values(), strict=True):
        beneath = (points[:, 1] < left.y0) & (points[:, 1] > left.y0 - 0.25)
        painted = points[beneath & (points[:, 0] > left.x0) & (points[:, 0] < right.x1), 0]
        assert (painted < (left.x0 + right.x1) / 2).all()
        checked += painted.size > 20
    assert checked >= 3


def test_native_space_is_never_drawn_on_the_template(tmp_path, brain, rng, monkeypatch):
    monkeypatch.setattr(anatomy, "_template", lambda: pytest.fail("the template was used"))
    folder = first_level(tmp_path, brain, rng, code=1)
    contrast = postspm.load(folder)[1]
    assert np.median(anatomy.scene(contrast, None).background.volume) == pytest.approx(10_000, rel=0.01)  # mean_func
    (folder / "mean_func.nii.gz").unlink()
    assert (anatomy.scene(postspm.load(folder)[1], None).background.volume == 1).all()
    chosen = brain.write(tmp_path / "anatomy.nii", np.arange(1120.0))
    result = postspm.effect_size(contrast, space="mni")
    assert result.plot(background=chosen).axes[-1].get_xlabel() == "effect, in SDs of scan noise"


def test_slices_pass_through_the_clusters_and_no_evidence_leaves_the_anatomy_grey():
    brain = box((31, 31, 25))
    t = 0.01 + 9 * blob(brain.mm, (-40, 8, 12), 10) + 8 * blob(brain.mm, (32, -40, -28), 8)
    figure = postspm.effect_size(t_image(brain, t), n=30, threshold="t:5", space="mni").plot("g")
    assert {"x = -40", "y = 8", "z = 12", "z = -28"} <= {text.get_text() for text in figure.texts}
    pixels = pixels_of(figure)[150:]  # above the key
    tissue = pixels[pixels.min(axis=2) < 0.9]
    assert np.mean(np.ptp(tissue, axis=1) < 0.02) > 0.8


def test_a_legend_has_each_class_that_occurs_once(examples):
    result = postspm.equivalence(examples / "spm_group", bound=20)
    (legend,) = result.plot().legends
    assert 0 in result.voxels.values()
    counts = [text.get_text().split(": ")[1].split()[0] for text in legend.get_texts()]
    assert counts == [f"{count:,}" for count in result.voxels.values() if count]


def test_vector_figures_keep_their_text(cli, refused, examples):
    for kind in ("svg", "pdf"):
        assert cli("effect-size", examples / "spm_group", "--figure-format", kind.upper(), "-o", kind).status == 0
        assert len(list(Path(kind).glob(f"*.{kind}"))) == len(list(Path(kind).glob("*.png"))) == 3
    assert "Hedges' g" in "".join(ElementTree.parse(next(Path("svg").glob("*desc-g_figure.svg"))).getroot().itertext())
    assert next(Path("pdf").glob("*.pdf")).read_bytes().startswith(b"%PDF")
    assert "pdf" in refused("effect-size", examples / "spm_group", "--figure-format", "eps")
    assert "no effect" in refused("effect-size", examples / "spm_group", "--figure-format", "svg", "--no-report")
