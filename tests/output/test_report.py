import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image as mpl_image
from matplotlib.colors import to_rgb
from playwright.sync_api import sync_playwright

import postspm
from example_results.make import blob
from postspm.model.section import VERMILION
from postspm.output import anatomy, brains, figures
from tests.helpers import box, first_level, reoriented, spm_folder, summary, t_image, unavailable


@pytest.fixture
def open_page():
    """Opens a file with the network blocked. At the end, nothing may have been requested or gone wrong."""
    chromium = (
        shutil.which("chromium") or shutil.which("chromium-browser") or unavailable("Chromium is not on the PATH")
    )
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])

        def open_file(path, width=1280):
            page = browser.new_context(offline=True, viewport={"width": width, "height": 900}).new_page()
            page.on(
                "request",
                lambda request: request.url.startswith(("file:", "data:", "about:")) or problems.append(request.url),
            )
            page.on("console", lambda message: message.type == "error" and problems.append(message.text))
            page.on("pageerror", lambda error: problems.append(error))
            page.goto(Path(path).absolute().as_uri())
            return page

        yield open_file
        browser.close()
    assert problems == []


def test_the_report_in_a_browser(open_page, examples):
    folder = postspm.analyze(examples / "spm_group").save("out")
    stored, page = summary(folder), open_page(folder / "report.html")
    (contrast,) = stored["contrasts"]
    assert stored["report_problems"] == []
    assert (folder / "report.html").stat().st_size < 15e6
    assert page.locator("figure img").count() == len(list(folder.glob("*.png"))) == 7

    for test in ("undecidability", "limbo"):
        for name, count in contrast[test]["adjusted"]["voxels"].items():
            assert page.locator(f"[data-test={test}] [data-class={name}]").inner_text() == f"{count:,}"
    answer = page.locator("#answer").inner_text()
    assert f"{contrast['undecidability']['adjusted']['voxels']['undecidable']:,} non-significant voxels can't" in answer
    references = (contrast["undecidability"]["adjusted"]["reference_g"], contrast["undecidability"]["reference_g"])
    assert answer.index(f"g = {references[0]:.2f}") < answer.index(f"g = {references[1]:.2f}")
    assert all(note["message"] in answer for note in contrast["notes"])
    assert f"t > {contrast['threshold']['t']:.4g}" in page.locator("#methods").inner_text()
    assert stored["inputs"][0]["sha256"] in page.locator("#provenance").text_content()

    table = page.locator("[data-table=clusters]")
    for descending in (False, True):
        table.locator("[data-column=peak_x_mm] button").click()
        xs = [float(text) for text in table.locator("td:nth-child(4)").all_inner_texts()]
        assert len(xs) == contrast["threshold"]["clusters"]
        assert xs == sorted(xs, reverse=descending)

    canvas = page.frame_locator("iframe.viewer").locator("canvas")
    before = canvas.evaluate("canvas => canvas.toDataURL()")
    canvas.click(position={"x": 150, "y": 150})
    assert canvas.evaluate("canvas => canvas.toDataURL()") != before
    assert open_page(folder / "report.html", 390).evaluate("document.documentElement.scrollWidth") == 390


def test_untrusted_text_stays_text(open_page, tmp_path, brain, rng):
    name = '</title><img src=x onerror="throw 1">$\\frac$ {{7*7}}'
    spm_folder(tmp_path / "<b>in", brain, rng, {name: [1]})
    done = postspm.batch(tmp_path, output="out", jobs=1)
    page = open_page(done.path / "index.html")
    assert name in page.locator("tbody").inner_text()
    page.locator("tbody a").click()
    assert page.locator("h1").inner_text() == name
    assert page.locator("img[src=x]").count() == 0


@pytest.mark.parametrize(
    ("order", "flips", "space"),
    [([0, 1, 2], [1, 1, 1], "mni"), ([0, 1, 2], [-1, 1, 1], "mni"), ([2, 0, 1], [-1, -1, 1], "native")],
)
def test_a_left_blob_is_drawn_on_the_side_marked_l(order, flips, space):
    brain = box((30, 30, 24))
    image = reoriented(t_image(brain, 0.2 + 9 * blob(brain.mm, (-40, 0, 10), 10)), order, flips)
    figure = postspm.undecidability(image, n=30, threshold="t:5", space=space).plot()
    pixels = mpl_image.imread(io.BytesIO(figures.png(figure)))[::-1, :, :3]
    ys, xs = np.nonzero(np.abs(pixels - to_rgb(VERMILION)).max(axis=2) < 0.02)
    to_figure, checked = figure.transFigure.inverted(), 0
    points = np.column_stack([xs / pixels.shape[1], ys / pixels.shape[0]])
    for axes in figure.axes:
        marks = {
            text.get_text(): to_figure.transform(text.get_transform().transform(text.get_position()))[0]
            for text in axes.texts
        }
        painted = points[[axes.get_position().contains(*point) for point in points], 0]
        if "L" in marks and painted.size:
            assert (abs(painted - marks["L"]) < abs(painted - marks["R"])).all()
            checked += 1
    assert checked >= 3


def test_native_space_is_never_drawn_on_the_template(tmp_path, brain, rng, monkeypatch):
    monkeypatch.setattr(anatomy, "_template", lambda: pytest.fail("the template was used"))
    folder = first_level(tmp_path, brain, rng, code=1)
    contrast = postspm.load(folder)[1]
    assert np.median(anatomy.scene_of(contrast, None).background[1]) == pytest.approx(10_000, rel=0.01)  # mean_func
    (folder / "mean_func.nii.gz").unlink()
    assert (anatomy.scene_of(postspm.load(folder)[1], None).background[1] == 1).all()
    chosen = brain.write(tmp_path / "anatomy.nii", np.arange(1120.0))
    result = postspm.effect_size(contrast, space="mni")
    assert result.plot(background=chosen).axes[-1].get_xlabel() == "Hedges' g"


def test_a_failing_figure_does_not_cost_the_numbers(cli, examples, monkeypatch):
    monkeypatch.setattr(brains, "draw_values", lambda *_: 1 / 0)
    outcome = cli("effect-size", examples / "spm_group", "-o", "out")
    assert (outcome.status, "ZeroDivisionError" in outcome.err) == (0, True)
    assert summary("out")["contrasts"][0]["effect_size"]["g_max"] > 1
    assert "could not be drawn" in Path("out/report.html").read_text()


def test_real_reports_with_native_space_tiny_grids_and_nothing_significant(data):
    for name in ("fslpy-l1", "fslpy-fe", "ols-twogroup.gfeat"):
        assert summary(postspm.analyze(data / "fsl" / name).save())["report_problems"] == []
